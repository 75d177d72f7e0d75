from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import Dated, Paged, Route
from controls.api.errors import Unknown
from controls.api.fields import Money, Text, Word
from exposures.queries.doubts import book_doubts
from exposures.queries.positions import ORDERS, Figures, is_waiting
from norms.book.vocabulary import STATUSES
from norms.serialise import capital_json, claim_json, doubt_json, money, portfolio_json, position_json
from positions.queries import LivePositions

PositionList = shapes.shape(
    "PositionList",
    as_of=s.DateField(),
    rulebook=s.CharField(),
    capital=shapes.CapitalBase(),
    waiting=s.BooleanField(help_text="True while a worker has yet to take up a change. Checks never wait."),
    portfolio=shapes.PortfolioLimit(many=True),
    warnings=shapes.texts(),
    doubts=shapes.Doubt(many=True),
    results=shapes.Position(many=True),
    next=s.URLField(allow_null=True),
)


class PositionInFull(shapes.Position):
    holds = s.DictField(child=Money(), help_text="What each live hold would add, by its reference.")
    claims = shapes.Claim(many=True)


class PositionQuery(Paged, Dated):
    scope = Word(["party", "group"], default="")
    status = Word(STATUSES, required=False)
    q = Text(default="", help_text="Part of a name or an id.")
    order = Word([sign + name for name in ORDERS for sign in ("", "-")], default="status")


class Positions(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="Parties and groups, worst first", parameters=[PositionQuery], responses=PositionList)
    def get(self, request: Request) -> Response:
        query = self.query(PositionQuery)
        figures = Figures(self.lender, query["as_of"], query["known_at"])
        statuses = [query["status"]] if "status" in query else []
        doubts = book_doubts(figures)
        return self.page(
            query,
            figures.positions(query["scope"], statuses, query["q"], query["order"]),
            lambda positions: [position_json(each) for each in positions],
            as_of=figures.day,
            rulebook=figures.terms.rules.rulebook,
            capital=capital_json(figures.terms.capital),
            waiting=is_waiting(self.lender),
            portfolio=[portfolio_json(each) for each in figures.portfolio],
            warnings=[*figures.warnings, *(each.message for each in doubts if each.is_warning)],
            doubts=[doubt_json(each) for each in doubts],
        )


class OnePosition(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(
        summary="One position as committed now, with its working", parameters=[Dated], responses=PositionInFull
    )
    def get(self, request: Request, scope: str, id: str) -> Response:
        query = self.query(Dated)
        around = LivePositions.of(self.lender, query["as_of"], scope, id, query["known_at"])
        if scope == "party" and id in around.ledger.parties.records:
            position = around.party(id)
        elif scope == "group" and (group := around.ledger.group(id)):
            position = around.group(group)
        else:
            raise Unknown({"id": f"There is no {scope} {id} on that date."})
        parties = position.members if scope == "group" else [position.id]
        claims = [claim_json(claim) for party in parties for claim in around.claims(party)]
        held = {} if query["known_at"] else around.held(position)
        return Response(
            position_json(position) | {"holds": {name: money(held[name]) for name in held}, "claims": claims}
        )


urlpatterns = [
    path("positions/", Positions.as_view(), name="api-positions"),
    path("positions/party/<path:id>/", OnePosition.as_view(), {"scope": "party"}, name="api-party-position"),
    path("positions/group/<path:id>/", OnePosition.as_view(), {"scope": "group"}, name="api-group-position"),
]
