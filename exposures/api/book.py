"""Facilities, trades, limits, a dealer's two tables and the lender's settings."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api.approvals import Outcome, change
from controls.api.base import Dated, Route
from controls.api.fields import Text
from controls.api.records import Changing, Table, how
from controls.api.rows import fields_of, rupees_only, serializer
from controls.edits import Edit
from controls.models import Settings
from controls.queries import settings_of
from exposures.models import (
    DealerDayVersion,
    DerivativeVersion,
    FacilityVersion,
    LimitVersion,
    RepoVersion,
    TradingVersion,
)

FACILITIES = Table(
    FacilityVersion,
    filters=("counterparty_id", "source", "type", "status", "hold_reference"),
    kept_back=("source", "currency", "fx_rate"),
    sent_when_new={"facility_id": Text(), "currency": rupees_only()},
)
DERIVATIVES = Table(DerivativeVersion, filters=("counterparty_id", "source"))
REPOS = Table(RepoVersion, filters=("counterparty_id", "source"))
LIMITS = Table(LimitVersion, filters=("kind", "scope", "target"), kept_back=("members",))
TRADING = Table(TradingVersion, filters=("source", "isin"))
DEALER_DAYS = Table(DealerDayVersion)

Shown = serializer("Settings", fields_of(Settings), s.Serializer)
SettingsChange = serializer("SettingsChange", fields_of(Settings), Changing)


class LenderSettings(Route):
    rights = {"GET": Right.READ_BOOK, "PATCH": Right.CHANGE}

    @extend_schema(summary="The lender's rulebook and settings", parameters=[Dated], responses=Shown)
    def get(self, request: Request) -> Response:
        query = self.query(Dated)
        return Response(Shown(settings_of(self.lender, query["as_of"], query["known_at"])).data)

    @extend_schema(summary="Change them", request=SettingsChange, responses={200: Outcome, 202: Outcome})
    def patch(self, request: Request) -> Response:
        """`rulebook` is a shipped rulebook's id, unless `rulebook_text` holds the lender's own file."""
        body = self.body(SettingsChange, partial=True)
        effective, reason, preview = how(body, Settings)
        if "rulebook" in body:
            body.setdefault("rulebook_text", "")
        old = settings_of(self.lender, effective)
        return change(self, [Edit(old, old._replace(**body), effective)], reason, preview)


urlpatterns = [
    *FACILITIES.routes("facility"),
    *DERIVATIVES.routes("derivative"),
    *REPOS.routes("repo"),
    *LIMITS.routes("limit"),
    *TRADING.routes("trading-position"),
    *DEALER_DAYS.routes("dealer-day"),
    path("settings/", LenderSettings.as_view(), name="api-settings"),
]
