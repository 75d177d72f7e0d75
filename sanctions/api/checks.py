"""Checks, and referring one to the Board."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.fields import Day, Money, Text, Word
from norms.book.vocabulary import VERDICTS
from norms.serialise import Json
from sanctions.api.proposals import ProposalBody
from sanctions.models import Check, Referral
from sanctions.operations.checks import record_resolution, refer, run_check

BODY = ProposalBody(
    "Check", reference=Text(max_length=100, required=False, allow_blank=True, help_text="The application number.")
)


def check_json(check: Check) -> Json:
    return {"check_id": check.pk, "doubts": [], **check.answer}


class KeptCheckSerializer(s.Serializer[Check]):
    check_id = s.IntegerField(source="pk")
    made_at = s.DateTimeField()
    officer = s.CharField(allow_null=True)
    counterparty_id = s.CharField()
    name = s.CharField()
    amount = Money()
    verdict = Word(VERDICTS)


class ReferralSerializer(s.Serializer[Referral]):
    id = s.IntegerField()
    check_id = s.IntegerField(source="referred_id")
    state = Word(["open", "declined", "awaiting_approval", "resolved"])
    referred_by = s.CharField()
    referred_at = s.DateTimeField()
    note = s.CharField(allow_blank=True)
    resolution = s.CharField(allow_blank=True)
    lifts_threshold = s.BooleanField(help_text="The resolution sanctions lending to a related party.")
    lapses_on = s.DateField(allow_null=True, help_text="If so, the first day on which no new hold can rely on it.")
    approval_id = s.IntegerField(allow_null=True)


class CheckQuery(Paged):
    counterparty_id = Text(required=False)
    verdict = Word(VERDICTS, required=False)


class Note(ForLender):
    note = Text(max_length=2000, allow_blank=True, default="")


class Resolution(ForLender):
    resolution = Text(max_length=2000, help_text="The number and date of the Board's resolution.")
    agreed = s.BooleanField(default=True)
    until = Day(default=None, allow_null=True, help_text="The first day on which the Board's approval no longer holds.")


class Checks(Route):
    rights = {"GET": Right.READ_BOOK, "POST": Right.CHECK}

    @extend_schema(summary="Past checks, latest first", parameters=[CheckQuery], responses=page_of(KeptCheckSerializer))
    def get(self, request: Request) -> Response:
        query = self.query(CheckQuery)
        checks = self.lender.checks.filter(**self.among(query, "counterparty_id", "verdict"))
        return self.listed(query, checks.select_related("officer").defer("answer", "inputs"), KeptCheckSerializer)

    @extend_schema(summary="Can this be sanctioned?", request=BODY.schema, responses=shapes.Answer)
    def post(self, request: Request) -> Response:
        """200 whatever the verdict. It counts live holds, and reserves nothing."""
        proposal, beside = BODY.read(self)
        return Response(check_json(run_check(self.actor, self.lender, proposal, **beside)))


class OneCheck(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="A check, as it was answered", responses=shapes.Answer)
    def get(self, request: Request, id: int) -> Response:
        return Response(check_json(self.one(Check.objects.all(), id)))


class Refer(Route):
    rights = {"POST": Right.HOLD}

    @extend_schema(summary="Refer a `needs_board` check to the Board", request=Note, responses=ReferralSerializer)
    def post(self, request: Request, id: int) -> Response:
        return Response(
            ReferralSerializer(refer(self.actor, self.one(Check.objects.all(), id), **self.body(Note))).data
        )


class Referrals(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="Referrals to the Board", parameters=[Paged], responses=page_of(ReferralSerializer))
    def get(self, request: Request) -> Response:
        referrals = Referral.objects.filter(referred__lender=self.lender).select_related("referred_by", "approval")
        return self.listed(self.query(Paged), referrals, ReferralSerializer)


class Resolve(Route):
    rights = {"POST": Right.CHANGE}

    @extend_schema(summary="Record the Board's decision", request=Resolution, responses=ReferralSerializer)
    def post(self, request: Request, id: int) -> Response:
        """If the Board agreed, that waits for approval, with any limits that it raises. Then it can be held."""
        referral = self.one(Referral.objects.all(), id, "referred__lender")
        return Response(ReferralSerializer(record_resolution(self.actor, referral, **self.body(Resolution))).data)


urlpatterns = [
    path("checks/", Checks.as_view(), name="api-checks"),
    path("checks/<int:id>/", OneCheck.as_view(), name="api-check"),
    path("checks/<int:id>/refer/", Refer.as_view(), name="api-check-refer"),
    path("referrals/", Referrals.as_view(), name="api-referrals"),
    path("referrals/<int:id>/resolve/", Resolve.as_view(), name="api-referral-resolve"),
]
