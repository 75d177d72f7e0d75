"""What changed, and what could happen."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import Dated, ForLender, Paged, Route, page_of
from controls.api.errors import Unknown
from controls.api.fields import Day, Money, Number, Text, Word
from controls.errors import Invalid
from exposures.queries.positions import Figures
from exposures.queries.recalculations import restatements
from groups.models import Target
from norms.book.vocabulary import COVERS
from norms.limits.comparisons import Move
from norms.outlook.movement import PARTS
from norms.outlook.scenarios import Scenario
from norms.rulebook.files import shipped_ids
from norms.serialise import money
from notation.dates import today_in_india
from outlook.queries.calendar import MONTHS, calendar
from outlook.queries.movement import movements, notable_movements
from outlook.queries.what_if import cushion, what_if

_NAMES = ("scope", "id", "name")


def _results(title: str, beside: dict[str, Any], **fields: Any) -> Any:
    row = shapes.shape(title, **{name: s.CharField() for name in _NAMES}, **fields)
    return shapes.shape(f"{title}List", **beside, results=row(many=True))


def _move_fields() -> dict[str, Any]:
    return {
        "status_before": s.CharField(),
        "status": s.CharField(),
        **shapes.amounts("exposure", "limit", allow_null=True),
        "excess": Money(help_text="On the ceiling that decides the status."),
    }


def _named(found: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(_NAMES, found, strict=False))


def _move_json(move: Move) -> dict[str, Any]:
    ceiling = move.ceilings[1]
    figures = {name: money(getattr(ceiling, name, None)) for name in ("exposure", "limit")}
    statuses = dict(zip(("status_before", "status"), move.statuses, strict=True))
    return _named(move) | statuses | figures | {"excess": money(move.excess)}


class MovementQuery(Dated):
    since = Day()
    party = Text(required=False)
    group = Text(required=False, help_text="With no party or group: those near a limit, and the largest moves.")


class Movements(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="Why headroom moved between two dates",
        parameters=[MovementQuery],
        responses=_results("Movement", {}, **shapes.amounts("headroom_before", *PARTS, "headroom")),
    )
    def get(self, request: Request) -> Response:
        query = self.query(MovementQuery)
        first, last, known_at = query["since"], query["as_of"], query["known_at"]
        if first >= last:
            raise Invalid({"since": "Give a date before as_of."})
        wanted = self.among(query, "party", "group").items()
        for scope, id_ in wanted:
            if not Target.objects.filter(lender=self.lender, scope=scope, code=id_).exists():
                raise Unknown({scope: f"There is no {scope} {id_}."})
        if wanted:
            found = movements(self.lender, first, last, wanted, known_at)
        else:
            found = notable_movements(Figures(self.lender, first, known_at), Figures(self.lender, last, known_at))
        amounts = ({"headroom_before": m.before.headroom, **m.parts, "headroom": m.after.headroom} for m in found)
        rows = [
            _named(m.after) | {k: money(v) for k, v in each.items()} for m, each in zip(found, amounts, strict=True)
        ]
        return Response({"results": rows})


class RestatementSerializer(s.Serializer[Any]):
    scope = s.CharField()
    id = s.CharField(source="code")
    name = s.CharField()
    upgraded_at = s.DateTimeField(source="recalculation.change.recorded_at")
    as_of = s.DateField(source="recalculation.compared_on")
    status_before = s.CharField()
    status = s.CharField()
    exposure_before = Money(allow_null=True)
    exposure = Money(allow_null=True)
    headroom_before = Money(allow_null=True)
    headroom = Money(allow_null=True)


class RestatementQuery(Paged, ForLender):
    pass


class CorrectedRules(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="Positions that moved because an upgrade corrected a rule",
        parameters=[RestatementQuery],
        responses=page_of(RestatementSerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.query(RestatementQuery)
        return self.page(query, restatements(self.lender), lambda part: RestatementSerializer(part, many=True).data)


class ScenarioQuery(Dated):
    capital_fall = Money(required=False, help_text="A fall in capital, such as a shortfall in provisions.")
    capital_percent = Number(required=False, min_value=-100, max_value=1000)
    currency_percent = Number(required=False, min_value=-100, max_value=1000, help_text="10 is a weaker rupee.")
    fully_drawn = s.BooleanField(required=False)
    failed_cover = Word(COVERS, required=False)
    failed_provider = Text(required=False, help_text="The id of a party whose every cover fails.")
    merging = Text(required=False, help_text="The id of a group or party.")
    merging_with = Text(required=False)
    rulebook = Word(shipped_ids(), required=False)


class WhatIf(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="Who would be over a limit or near one, worst first",
        parameters=[ScenarioQuery],
        responses=_results("Supposed", {"base": Money(), "breaches": s.IntegerField()}, **_move_fields()),
    )
    def get(self, request: Request) -> Response:
        query = self.query(ScenarioQuery)
        figures = Figures(self.lender, query.pop("as_of"), query.pop("known_at"))
        outcome = what_if(figures, Scenario.of(query))
        totals = {"base": money(outcome.now.capital.base), "breaches": outcome.number("breach")}
        return Response(totals | {"results": [_move_json(move) for move in outcome.moves]})


class Cushion(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="How far capital can fall before each next breach",
        parameters=[Dated],
        responses=_results("Tipping", {"base": Money()}, source=s.CharField(), **shapes.amounts("least_base", "fall")),
    )
    def get(self, request: Request) -> Response:
        query = self.query(Dated)
        figures = Figures(self.lender, query["as_of"], query["known_at"])
        rows = [
            _named(what) | {"source": what.source, "least_base": money(least), "fall": money(fall)}
            for what, least, fall in cushion(figures)
        ]
        return Response({"base": money(figures.terms.capital.base), "results": rows})


class CalendarQuery(ForLender):
    months = s.IntegerField(min_value=1, max_value=60, default=MONTHS)


class Calendar(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="Limits that will be exceeded with no new lending",
        parameters=[CalendarQuery],
        responses=_results("Coming", {}, day=s.DateField(), reasons=shapes.texts(), **_move_fields()),
    )
    def get(self, request: Request) -> Response:
        events = calendar(self.lender, today_in_india(), self.query(CalendarQuery)["months"])
        return Response({"results": [{"day": day, **_move_json(move), "reasons": why} for day, move, why in events]})


urlpatterns = [
    path("movements/", Movements.as_view(), name="api-movements"),
    path("movements/corrected-rules/", CorrectedRules.as_view(), name="api-corrected-rules"),
    path("what-if/", WhatIf.as_view(), name="api-what-if"),
    path("cushion/", Cushion.as_view(), name="api-cushion"),
    path("calendar/", Calendar.as_view(), name="api-calendar"),
]
