from datetime import date
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from breaches.models import Breach, FollowUp, FollowUpVersion
from breaches.operations.follow_ups import record_follow_up
from breaches.queries import register
from controls.access import Right
from controls.api.base import ForLender, Paged, Reasoned, Route, page_of
from controls.api.errors import Unknown
from controls.api.fields import Day, Money, Text, Word
from norms.limits.breach_endings import ENDINGS
from notation.dates import today_in_india

SCOPES = ["party", "group", "portfolio"]
STATES = ["open", "closed", "void"]


class FollowUpSerializer(s.Serializer[FollowUp]):
    owner = Text(allow_blank=True, required=False)
    plan = Text(allow_blank=True, required=False, max_length=2000)
    target_date = Day(allow_null=True, required=False)
    rbi_reported_on = Day(allow_null=True, required=False)
    rbi_reference = Text(allow_blank=True, required=False)
    board_noted_on = Day(allow_null=True, required=False)
    board_reference = Text(allow_blank=True, required=False)


class FollowUpChange(Reasoned, FollowUpSerializer):
    pass


class FollowUpVersionSerializer(s.Serializer[FollowUpVersion]):
    recorded_at = s.DateTimeField()
    recorded_by = s.CharField()
    reason = s.CharField(allow_blank=True)
    follow_up = FollowUpSerializer(source="row")


class BreachSerializer(s.Serializer[Any]):
    id = s.IntegerField(source="breach.pk")
    scope = Word(SCOPES, source="breach.target.scope")
    target = s.CharField(source="breach.target.code")
    name = s.CharField(source="breach.name")
    source = Word(["rule", "policy"], source="breach.source")  # type: ignore[assignment]
    measure = s.CharField(source="breach.measure")
    cause = s.CharField(source="breach.cause")
    state = Word(STATES)
    opened_on = s.DateField(source="breach.opened_on")
    closed_on = s.DateField(allow_null=True)
    ending = Word(ENDINGS, source="ending.kind", allow_null=True, help_text="Why it closed. Only `cured` is a cure.")
    days = s.IntegerField()
    peak_on = s.DateField(source="peak.start")
    peak_exposure = Money(source="peak.exposure")
    peak_limit = Money(source="peak.limit")
    peak_excess = Money(source="peak.amount")
    voided_at = s.DateTimeField(source="breach.voided_at", allow_null=True)
    restated_at = s.DateTimeField(
        source="breach.restated_at", allow_null=True, help_text="When an upgrade that corrected a rule last moved it."
    )
    running_off = s.BooleanField(help_text="A government company's open breach that the rulebook lets run off.")
    report_due = s.BooleanField(help_text="The rulebook says to report it to RBI at once, and no report is recorded.")
    follow_up = FollowUpSerializer()


class BreachHistorySerializer(BreachSerializer):
    history = FollowUpVersionSerializer(source="breach.follow_ups", many=True, help_text="Oldest first.")


class OnDay(ForLender):
    as_of = Day(default=today_in_india, help_text="As it stood on this date. Default today.")


class BreachQuery(Paged, OnDay):
    state = Word(STATES, required=False)
    scope = Word(SCOPES, required=False)
    target = Text(required=False)
    since = Day(required=False, help_text="Only those over their ceiling on or after this date.")


class Breaches(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="The register, latest first", parameters=[BreachQuery], responses=page_of(BreachSerializer))
    def get(self, request: Request) -> Response:
        """A breach that a correction showed never to have happened is listed only under `state=void`."""
        query = self.query(BreachQuery)
        day, lookups = min(query["as_of"], today_in_india()), {"scope": "target__scope", "target": "target__code"}
        found = register.breaches_between(self.lender, query.get("since", date.min), day)
        found = found.filter(**{lookups[name]: query[name] for name in lookups if name in query})
        found = register.in_state(found, query["state"], day) if "state" in query else found.filter(voided_at=None)
        return self.page(
            query, found, lambda part: BreachSerializer(register.entries(self.lender, part, day), many=True).data
        )


class OneBreach(Route):
    rights = {"GET": Right.READ_POSITIONS, "PATCH": Right.CHANGE}

    @extend_schema(summary="One breach, with its history", parameters=[OnDay], responses=BreachHistorySerializer)
    def get(self, request: Request, id: int) -> Response:
        breach, day = self.one(Breach.objects.all(), id), min(self.query(OnDay)["as_of"], today_in_india())
        if day < breach.opened_on:
            raise Unknown({"as_of": f"It opened on {breach.opened_on}."})
        return _shown(breach, day)

    @extend_schema(summary="Record its follow-up", request=FollowUpChange, responses=BreachHistorySerializer)
    def patch(self, request: Request, id: int) -> Response:
        """Fields left out stay as they are. Nothing here opens, closes or removes a breach."""
        breach, changes = self.one(Breach.objects.all(), id), self.body(FollowUpChange)
        reason = changes.pop("reason")
        record_follow_up(self.actor, breach, changes, reason)
        return _shown(breach, today_in_india())


def _shown(breach: Breach, day: date) -> Response:
    return Response(BreachHistorySerializer(register.entries(breach.lender, [breach], day)[0]).data)


urlpatterns = [
    path("breaches/", Breaches.as_view(), name="api-breaches"),
    path("breaches/<int:id>/", OneBreach.as_view(), name="api-breach"),
]
