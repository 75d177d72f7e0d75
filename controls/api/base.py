"""What every route shares: who is calling, for which lender, with what right, and how a list is paged."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import cache, cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from drf_spectacular.utils import inline_serializer
from rest_framework import serializers
from rest_framework.exceptions import MethodNotAllowed
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from controls.access import Actor, Right, require
from controls.api.errors import Unknown
from controls.api.fields import Day, Moment, Strict, Text
from controls.errors import Conflict, Invalid
from controls.locking import snapshot
from controls.models import Lender
from notation.dates import today_in_india


class ForLender(Strict):
    lender = Text(required=False, help_text="A lender's name or id. May be left out while you have only one.")


class Paged(ForLender):
    page = serializers.IntegerField(min_value=1, max_value=10**7, default=1)
    page_size = serializers.IntegerField(min_value=1, max_value=1000, default=100)


class Dated(ForLender):
    as_of = Day(default=today_in_india, help_text="Default today.")
    known_at = Moment(default=None, help_text="As we knew it at this past moment, without later corrections.")


class Reasoned(ForLender):
    reason = Text(max_length=2000, allow_blank=True, default="", help_text="Kept in the audit trail.")


@cache
def page_of(row: type[serializers.Serializer[Any]]) -> Any:
    """The schema of a list of such rows."""
    fields = {"results": row(many=True), "next": serializers.URLField(allow_null=True)}
    return inline_serializer(f"{row.__name__.removesuffix('Serializer')}List", fields)


class Route(APIView):
    """`rights` gives the right that each method needs; a method without one is not offered."""

    rights: Mapping[str, Right] = {}
    actor: Actor

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        method = "GET" if request.method == "HEAD" else str(request.method)
        if method not in self.rights:
            raise MethodNotAllowed(method)
        assert isinstance(request.auth, Actor)
        self.actor = request.auth
        require(self.actor, self.rights[method])
        if name := request.query_params.get("lender"):
            self._lender_called(name)
        if method == "GET":
            self.stack.enter_context(snapshot())

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        with ExitStack() as self.stack:
            return super().dispatch(request, *args, **kwargs)

    @property
    def allowed_methods(self) -> list[str]:
        return [*self.rights, *(["HEAD"] if "GET" in self.rights else [])]

    @cached_property
    def lender(self) -> Lender:
        """The lender named by `lender` in the URL or the body, or else the caller's only lender."""
        body: Any = self.request.data
        in_address, in_body = self.request.query_params.get("lender"), body.get("lender")
        named = {self._lender_called(str(name)) for name in (in_address, in_body) if name}
        choice = named or set(self.actor.lenders)
        if not choice:
            raise Conflict("You have not been given a lender. Ask your administrator.")
        if len(choice) > 1:
            raise Invalid({"lender": f"Name one of: {', '.join(lender.name for lender in self.actor.lenders)}."})
        return choice.pop()

    @property
    def lenders(self) -> list[Lender]:
        """The lenders in which to look up a record by number: the one named, or else all the caller's."""
        body: Any = self.request.data
        return [self.lender] if self.request.query_params.get("lender") or body.get("lender") else self.actor.lenders

    def one(self, rows: QuerySet[Any], number: int, lender_field: str = "lender") -> Any:
        found = rows.filter(pk=number, **{f"{lender_field}__in": self.lenders}).first()
        if found is None:
            raise Unknown({"id": f"There is no {rows.model._meta.verbose_name} {number}."})
        return found

    def _lender_called(self, name: str) -> Lender:
        by_name = [lender for lender in self.actor.lenders if lender.name.casefold() == name.casefold()]
        found = by_name or [lender for lender in self.actor.lenders if str(lender.pk) == name]
        if not found:
            raise Unknown({"lender": "You have no lender of that name or id."})
        return found[0]

    def query(self, shape: type[ForLender] = ForLender) -> dict[str, Any]:
        given = {name: value for name, value in self.request.query_params.items() if name != "format" and value != ""}
        return validated(shape(data=given))

    def body(self, shape: type[ForLender], partial: bool = False) -> dict[str, Any]:
        return validated(shape(data=self.request.data, partial=partial))

    def page(
        self,
        query: Mapping[str, Any],
        rows: QuerySet[Any] | Sequence[Any],
        render: Callable[[list[Any]], Any],
        **beside: Any,
    ) -> Response:
        """`query` is what `self.query` made of a `Paged`; `render` turns one page's rows into JSON."""
        number, size = query["page"], query["page_size"]
        found = list(rows[(number - 1) * size : number * size + 1])
        following = replace_query_param(self.request.build_absolute_uri(), "page", number + 1)
        return Response({**beside, "results": render(found[:size]), "next": following if len(found) > size else None})

    def listed(self, query: Mapping[str, Any], rows: QuerySet[Any] | Sequence[Any], shape: Any) -> Response:
        return self.page(query, rows, lambda found: shape(found, many=True).data)

    @staticmethod
    def among(query: Mapping[str, Any], *names: str) -> dict[str, Any]:
        """The filters in `names` that the query gives, with their values."""
        return {name: query[name] for name in names if name in query}


def validated(serializer: ForLender) -> dict[str, Any]:
    serializer.is_valid(raise_exception=True)
    return {name: value for name, value in serializer.validated_data.items() if name != "lender"}
