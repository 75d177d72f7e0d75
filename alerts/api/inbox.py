from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from alerts.kinds import KINDS
from alerts.operations.choosing import choose, mark_read
from alerts.queries import Inbox
from alerts.wording import alert_json
from controls.access import Right
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.fields import Text, Word


class AlertSerializer(s.Serializer[Any]):
    id = s.UUIDField()
    number = s.IntegerField(help_text="Rises with each of a lender's alerts.")
    kind = Word(KINDS)
    lender = s.CharField()
    raised_at = s.DateTimeField()
    title = s.CharField()
    text = s.CharField()
    url = s.CharField()
    facts = s.DictField()
    unread = s.BooleanField()


class AlertQuery(Paged):
    kind = Word(KINDS, required=False)
    state = Word(["unread"], required=False)


class Reading(ForLender):
    up_to = s.IntegerField(min_value=0, max_value=2**62, help_text="The `number` of the latest alert read.")


class UnreadSerializer(s.Serializer[Any]):
    unread = s.IntegerField()


class AlertChoices(ForLender):
    shown = s.ListField(child=Word(KINDS), required=False)
    mailed = s.ListField(child=Word(KINDS), required=False)
    address = Text(max_length=254, allow_blank=True, required=False)


class Alerts(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="Your alerts, latest first", parameters=[AlertQuery], responses=page_of(AlertSerializer))
    def get(self, request: Request) -> Response:
        query, inbox = self.query(AlertQuery), Inbox.of(self.actor, self.lender)
        found = (inbox.unread() if "state" in query else inbox.alerts()).filter(**self.among(query, "kind"))
        return self.page(query, found, lambda part: [alert_json(a) | {"unread": inbox.is_unread(a)} for a in part])


class Read(Route):
    rights = {"POST": Right.READ_POSITIONS}

    @extend_schema(summary="Mark your alerts as read", request=Reading, responses=UnreadSerializer)
    def post(self, request: Request) -> Response:
        mark_read(self.actor, self.lender, self.body(Reading)["up_to"])
        return Response({"unread": Inbox.of(self.actor, self.lender).unread().count()})


class Choices(Route):
    rights = {"GET": Right.READ_POSITIONS, "PATCH": Right.READ_POSITIONS}

    @extend_schema(summary="Which alerts you get", parameters=[ForLender], responses=AlertChoices)
    def get(self, request: Request) -> Response:
        self.query()
        return Response(self._current())

    @extend_schema(summary="Choose your alerts", request=AlertChoices, responses=AlertChoices)
    def patch(self, request: Request) -> Response:
        choose(self.actor, self.lender, **self._current() | self.body(AlertChoices))
        return Response(self._current())

    def _current(self) -> dict[str, Any]:
        inbox = Inbox.of(self.actor, self.lender)
        return {"shown": inbox.shown, "mailed": inbox.mailed, "address": inbox.user.email}


urlpatterns = [
    path("alerts/", Alerts.as_view(), name="api-alerts"),
    path("alerts/read/", Read.as_view(), name="api-alerts-read"),
    path("alerts/choices/", Choices.as_view(), name="api-alert-choices"),
]
