"""The rulebook in force, a lender's own, and confirmations."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls import confirmations
from controls.access import Right
from controls.api.approvals import Outcome, change
from controls.api.base import Dated, ForLender, Route
from controls.api.fields import Day, Text, Word
from controls.api.records import Changing, how
from controls.api.rows import LONG_TEXTS
from controls.api.shapes import shape
from controls.edits import Edit
from controls.models import Settings
from controls.queries import settings_of
from norms.book.vocabulary import MARKS
from norms.errors import RulebookError
from norms.rulebook.files import parse_rulebook
from norms.serialise import rule_json
from notation.dates import today_in_india

Confirmed = shape(
    "Confirmation",
    state=Word(confirmations.STATES),
    **{name: s.CharField(allow_null=True) for name in ("value", "note", "recorded_by", "recorded_at")},
)
Value = shape(
    "RulebookValue",
    **{name: s.CharField() for name in ("key", "label", "value", "cite", "fingerprint")},
    **{"from": s.DateField(allow_null=True)},
    mark=Word(MARKS),
    confirmation=Confirmed(allow_null=True, help_text="Null for a value read in the text that nobody has confirmed."),
)
InForce = shape(
    "Rulebook",
    **{name: s.CharField() for name in ("id", "title", "version")},
    note=s.CharField(allow_blank=True),
    text=s.CharField(allow_blank=True, help_text="The lender's own file, if it has one."),
    rules=Value(many=True),
)


class OwnRulebook(Changing):
    name = Text(default="our-rulebook.toml", help_text="The file's name.")
    text = Text(max_length=LONG_TEXTS["rulebook_text"], trim_whitespace=False, help_text="The TOML itself.")


class RuleConfirming(ForLender):
    key = Text()
    fingerprint = Text(help_text="As `rulebook/` gave it with the value that you compared.")
    note = Text(max_length=1000, help_text="The document and paragraph compared, or why it is withdrawn.")
    as_of = Day(default=today_in_india, help_text="A date on which that value is in force. Default today.")
    withdrawn = s.BooleanField(default=False)


def _standing_json(standing: confirmations.Standing | None) -> dict[str, Any] | None:
    names = ("value", "note", "recorded_by", "recorded_at")
    return standing and {"state": standing.state, **{name: getattr(standing.record, name, None) for name in names}}


class Rulebook(Route):
    rights = {"GET": Right.READ_POSITIONS, "POST": Right.CHANGE}

    @extend_schema(summary="Every value in force on a date", parameters=[Dated], responses=InForce)
    def get(self, request: Request) -> Response:
        query = self.query(Dated)
        settings = settings_of(self.lender, query["as_of"], query["known_at"])
        book = settings.load_rulebook()
        rules = book.on(query["as_of"]).by_key.values()
        standings = confirmations.standings(self.lender, rules)
        values = [
            rule_json(rule) | {"fingerprint": rule.fingerprint, "confirmation": _standing_json(standings.get(rule.key))}
            for rule in rules
        ]
        about = {"id": book.id, "title": book.title, "version": book.version, "note": book.note}
        return Response(about | {"text": settings.rulebook_text, "rules": values})

    @extend_schema(summary="Follow a rulebook of our own", request=OwnRulebook, responses={200: Outcome, 202: Outcome})
    def post(self, request: Request) -> Response:
        """A 400 lists each fault under `text`, with its line."""
        body = self.body(OwnRulebook)
        effective, reason, preview = how(body, Settings)
        old = settings_of(self.lender, effective)
        try:
            parse_rulebook(body["text"], body["name"])
        except RulebookError as error:
            raise s.ValidationError({"text": error.faults}) from error
        new = old._replace(rulebook=body["name"], rulebook_text=body["text"])
        return change(self, [Edit(old, new, effective)], reason, preview)


class Confirmations(Route):
    rights = {"POST": Right.CHANGE}

    @extend_schema(summary="Confirm an [S] or [R] value", request=RuleConfirming, responses={201: Confirmed})
    def post(self, request: Request) -> Response:
        body = self.body(RuleConfirming)
        made = confirmations.confirm(self.actor, self.lender, body.pop("as_of"), **body)
        state = "unconfirmed" if made.withdrawn else "confirmed"
        return Response(_standing_json(confirmations.Standing(state, made)), 201)


urlpatterns = [
    path("rulebook/", Rulebook.as_view(), name="api-rulebook"),
    path("rulebook/confirmations/", Confirmations.as_view(), name="api-rule-confirmations"),
]
