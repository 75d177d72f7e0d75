"""The same five routes for each table of the book: list, add, show with history, change and end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Q
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api.approvals import Outcome, change
from controls.api.base import Dated, Paged, Reasoned, Route, page_of
from controls.api.errors import Unknown
from controls.api.fields import Day, Text
from controls.api.rows import fields_of, serializer
from controls.edits import Edit
from controls.errors import Invalid
from controls.models import Version
from controls.queries import versions_of
from norms.book.tags import tag_columns, with_tags
from notation.dates import today_in_india

ENDLESS = (date.min, date.max)


class Changing(Reasoned):
    effective = Day(required=False, help_text="From when it is true. Default today.")
    preview = s.BooleanField(default=False, help_text="Change nothing, and answer with the effect on positions.")


class Which(Dated):
    source = Text(required=False, help_text="Only if two sources use that id.")  # type: ignore[assignment]


class Ending(Changing):
    source = Text(required=False, help_text="Only if two sources use that id.")  # type: ignore[assignment]


def how(body: dict[str, Any], row_type: Any) -> tuple[date, str, bool]:
    """Takes `effective`, `reason` and `preview` out of a body. `reason` stays in too if the row has that field."""
    reason = body.get("reason", "") if "reason" in row_type._fields else body.pop("reason", "")
    return body.pop("effective", today_in_india()), reason, body.pop("preview", False)


def _tagged(body: dict[str, Any], old: Any = None) -> dict[str, Any]:
    """Tags that the body does not name stay as they were."""
    return body | {"tags": with_tags(old.tags if old else "", body["tags"])} if "tags" in body else body


def _one_row(model: type[Version], values: dict[str, Any], effective: date) -> list[Edit]:
    return [Edit(None, model.row_type(**values), effective)]


@dataclass(frozen=True)
class Table:
    model: type[Version]
    filters: tuple[str, ...] = ()
    searched: tuple[str, ...] = ()
    # Columns that are shown but cannot be sent.
    kept_back: tuple[str, ...] = ()
    sent_when_new: Mapping[str, Any] = field(default_factory=dict)
    adding: Callable[[type[Version], dict[str, Any], date], list[Edit]] = _one_row
    right_to_add: Right = Right.CHANGE
    can_end: bool = True

    @property
    def title(self) -> str:
        return str(self.model.row_type.__name__)

    @cached_property
    def columns(self) -> Any:
        return serializer(f"{self.title}Columns", fields_of(self.model.row_type), s.Serializer)

    @cached_property
    def shown(self) -> Any:
        beside = {"id": s.CharField(), "source": s.CharField(allow_blank=True), "recorded_at": s.DateTimeField()}
        dates = {name: s.DateField(allow_null=True) for name in ("valid_from", "valid_until")}
        return serializer(self.title, beside | dates, self.columns)

    def body(self, is_new: bool) -> Any:
        fields = fields_of(self.model.row_type, self.kept_back)
        if is_new:
            return serializer(f"New{self.title}", fields | dict(self.sent_when_new), Changing)
        return serializer(f"{self.title}Change", fields, Ending)

    def json(self, version: Version) -> dict[str, Any]:
        dates = {name: getattr(version, name) for name in ("valid_from", "valid_until")}
        about = {"id": version.ref, "source": version.source, "recorded_at": version.recorded_at}
        values = version.row._asdict() | about | {n: None if d in ENDLESS else d for n, d in dates.items()}
        return dict(self.shown(values).data) | tag_columns(values.get("tags", ""))

    def history(self, version: Version) -> list[dict[str, Any]]:
        return [
            self.json(each)
            | {"superseded_at": each.superseded_at}
            | {"change": {name: getattr(each.change, name) for name in ("made_by", "approved_by", "reason")}}
            for each in versions_of(self.model, version.lender, version.ref, version.source)[:200]
        ]

    def routes(self, name: str) -> list[URLPattern]:
        table = self.model.table
        return [
            path(f"{table}/", _collection(self).as_view(), name=f"api-{table}"),
            path(f"{table}/<path:id>/", _member(self).as_view(), name=f"api-{name}"),
        ]


def _collection(table: Table) -> type[Route]:
    model, new = table.model, table.body(is_new=True)
    filters = {name: Text(required=False) for name in table.filters}
    if table.searched:
        filters["q"] = Text(required=False, help_text=f"Part of: {', '.join(table.searched)}.")
    asked = type(f"{table.title}Query", (Paged, Dated), filters)

    class Collection(Route):
        rights = {"GET": Right.READ_BOOK, "POST": table.right_to_add}

        @extend_schema(summary=f"List {model.table} on a date", parameters=[asked], responses=page_of(table.shown))
        def get(self, request: Request) -> Response:
            query = self.query(asked)
            found = model.objects.on(self.lender, query["as_of"], query["known_at"])
            found = found.filter(**self.among(query, *table.filters)).order_by("ref", "source")
            if "q" in query:
                found = found.filter(
                    Q(_connector=Q.OR, **{f"{name}__icontains": query["q"] for name in table.searched})
                )
            return self.page(query, found, lambda versions: [table.json(each) for each in versions])

        @extend_schema(summary=f"Add one {model.noun}", request=new, responses=dict.fromkeys((200, 201, 202), Outcome))
        def post(self, request: Request) -> Response:
            body = self.body(new)
            effective, reason, preview = how(body, model.row_type)
            return change(self, table.adding(model, _tagged(body), effective), reason, preview)

    return Collection


def _member(table: Table) -> type[Route]:
    model, changed = table.model, table.body(is_new=False)
    in_full = serializer(f"{table.title}InFull", {"history": s.ListField(child=s.DictField())}, table.shown)
    outcomes = dict.fromkeys((200, 202), Outcome)

    class Member(Route):
        rights = {"GET": Right.READ_BOOK, "PATCH": Right.CHANGE, **({"DELETE": Right.CHANGE} if table.can_end else {})}

        def find(self, ref: str, day: date, source: str | None, known_at: Any = None) -> Version:
            found = model.objects.on(self.lender, day, known_at).filter(ref=ref)
            versions: list[Version] = list(found.filter(source=source) if source else found)
            if not versions:
                raise Unknown({"id": f"There is no {model.noun} {ref} on {day}."})
            if len(versions) > 1:
                raise Invalid({"source": f"Name one of: {', '.join(sorted(each.source for each in versions))}."})
            return versions[0]

        @extend_schema(summary=f"One {model.noun}, with its history", parameters=[Which], responses=in_full)
        def get(self, request: Request, id: str) -> Response:
            query = self.query(Which)
            version = self.find(id, query["as_of"], query.get("source"), query["known_at"])
            return Response(table.json(version) | {"history": table.history(version)})

        @extend_schema(summary=f"Change one {model.noun}", request=changed, responses=outcomes)
        def patch(self, request: Request, id: str) -> Response:
            body = self.body(changed, partial=True)
            effective, reason, preview = how(body, model.row_type)
            old = self.find(id, effective, body.pop("source", request.query_params.get("source")))
            new = old.row._replace(**_tagged(body, old.row))
            return change(self, [Edit(old.row, new, effective, old.source)], reason, preview)

        @extend_schema(
            summary=f"End one {model.noun}; its history stays",
            parameters=[Ending],
            responses=outcomes,
            exclude=not table.can_end,
        )
        def delete(self, request: Request, id: str) -> Response:
            query = self.query(Ending)
            effective, reason, preview = how(query, model.row_type)
            old = self.find(id, effective, query.get("source"))
            return change(self, [Edit(old.row, None, effective, old.source)], reason, preview)

    return Member
