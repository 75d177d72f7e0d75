"""A dealer's capital charge for market risk."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import Dated, Route
from controls.api.fields import Money
from exposures.queries.book import terms_on
from norms.prudential.market_risk import market_risk
from norms.serialise import market_risk_json

Charge = shapes.shape(
    "MarketRiskCharge",
    **shapes.amounts("net", "vertical", "horizontal", "fx", "standardised", "charge"),
    var=Money(allow_null=True, help_text="Null with no value at risk for an earlier day."),
)
Answer = shapes.shape(
    "MarketRisk",
    as_of=s.DateField(),
    market_risk=Charge(allow_null=True, help_text="Null unless the lender is a dealer with a trading book."),
    warnings=shapes.texts(),
)


class MarketRisk(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="A dealer's capital charge for market risk", parameters=[Dated], responses=Answer)
    def get(self, request: Request) -> Response:
        query = self.query(Dated)
        risk = market_risk(terms_on(self.lender, query["as_of"], query["known_at"]))
        warnings = risk.warnings if risk else []
        return Response({"as_of": query["as_of"], "market_risk": market_risk_json(risk), "warnings": warnings})


urlpatterns = [path("market-risk/", MarketRisk.as_view(), name="api-market-risk")]
