from typing import Any

from django.db.models import Q
from django.urls import path
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import ForLender, Paged, Reasoned, Route, page_of
from controls.api.errors import ProblemSerializer
from controls.api.fields import Day, Money, Text, Word
from controls.api.rows import serializer
from controls.errors import Invalid
from norms.serialise import money
from notation.dates import today_in_india
from sanctions.api.checks import check_json
from sanctions.api.proposals import ProposalBody, details, item_json
from sanctions.models import LIVE, Hold
from sanctions.operations import holds
from sanctions.operations.held_doubts import Despite
from sanctions.queries.holds import likely_matches, remaining

BODY = ProposalBody(
    "NewHold",
    reference=Text(max_length=100, help_text="Your own, such as the application number."),
    reason=Text(max_length=1000, required=False, allow_blank=True, help_text="Recorded if it has a material doubt."),
)
Sanctioning = serializer(
    "Sanctioning",
    details()
    | {
        "authority": Text(required=False, allow_blank=True, help_text="Who sanctioned it, such as a committee."),
        "sanctioned_on": Day(required=False, help_text="Default today."),
        "sanction_reference": Text(required=False, allow_blank=True, help_text="The minute or the sanction letter."),
    },
    Reasoned,
)
REFUSED = OpenApiResponse(
    ProblemSerializer,
    "With every field of the check beside `detail`, where it does not fit, or is refused over a doubt.",
)


class HoldSerializer(s.Serializer[Hold]):
    id = s.IntegerField()
    reference = s.CharField()
    state = s.SerializerMethodField(help_text=f"One of {', '.join(Hold.State.values)}.")
    amount = Money()
    items = s.SerializerMethodField()
    officer = s.CharField()
    placed_at = s.DateTimeField()
    expires_on = s.SerializerMethodField(help_text="The first day on which it no longer counts; null once sanctioned.")
    ended_at = s.DateTimeField(allow_null=True)
    check_id = s.IntegerField(source="placing_check_id")
    sanction_check_id = s.IntegerField(allow_null=True)
    authority = s.CharField(allow_blank=True)
    sanctioned_on = s.DateField(allow_null=True)
    sanction_reference = s.CharField(allow_blank=True)
    referral_id = s.IntegerField(allow_null=True, help_text="Where the resolution that it relies on is recorded.")
    doubts = s.SerializerMethodField(help_text="Those of its latest check.")

    @extend_schema_field(shapes.Doubt(many=True))
    def get_doubts(self, hold: Hold) -> list[dict[str, Any]]:
        return list((hold.sanction_check or hold.placing_check).answer.get("doubts", ()))

    def get_state(self, hold: Hold) -> str:
        # A hold stops counting at midnight, a little before the sweep marks it.
        lapsed = hold.state == Hold.State.HELD and hold.expires_on <= today_in_india()
        return Hold.State.EXPIRED if lapsed else hold.state

    def get_items(self, hold: Hold) -> list[dict[str, Any]]:
        return [item_json(item) for item in hold.proposal.items]

    def get_expires_on(self, hold: Hold) -> str | None:
        return None if hold.sanction_check_id else hold.expires_on.isoformat()


class HoldInFullSerializer(HoldSerializer):
    remaining = s.SerializerMethodField(help_text="What it still reserves, now that facilities may have arrived.")
    likely_matches = s.SerializerMethodField(help_text="New facilities of its borrowers that name no hold.")

    def get_remaining(self, hold: Hold) -> list[dict[str, Any]]:
        return [item_json(item) for item in remaining(hold)] if self.get_state(hold) in LIVE else []

    def get_likely_matches(self, hold: Hold) -> list[dict[str, Any]]:
        return [
            {"source": each.source, "facility_id": each.facility_id, "outstanding": money(each.outstanding)}
            for each in (likely_matches(hold) if self.get_state(hold) in LIVE else ())
        ]


class HoldQuery(Paged):
    state = Word(Hold.State.values, required=False)
    reference = Text(required=False)
    counterparty_id = Text(required=False)


class Extension(Reasoned):
    expires_on = Day()


class Reduction(Reasoned):
    amount = Money(positive=True, required=False)
    amounts = s.ListField(child=Money(positive=True), required=False, help_text="For a package: one for each item.")


class Match(ForLender):
    source = Text()  # type: ignore[assignment]
    facility_id = Text()


class HoldRoute(Route):
    rights = {"POST": Right.HOLD}

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, holds.DoesNotFit):
            return Response({"detail": str(exc), **check_json(exc.check)}, 409)
        return super().handle_exception(exc)

    def hold(self, number: int) -> Hold:
        hold: Hold = self.one(Hold.objects.select_related("officer", "lender"), number)
        return hold


class Holds(HoldRoute):
    rights = {"GET": Right.READ_BOOK, "POST": Right.HOLD}

    @extend_schema(summary="Holds, latest first", parameters=[HoldQuery], responses=page_of(HoldSerializer))
    def get(self, request: Request) -> Response:
        query = self.query(HoldQuery)
        found = self.lender.holds.filter(**self.among(query, "reference"))
        found = found.select_related("officer", "placing_check", "sanction_check")
        if state := query.get("state"):
            lapsed = Q(state=Hold.State.HELD, expires_on__lte=today_in_india())
            found = found.filter(Q(state=state) | lapsed if state == Hold.State.EXPIRED else Q(state=state) & ~lapsed)
        if party := query.get("counterparty_id"):
            found = found.filter(parties__contains=[party])
        return self.listed(query, found, HoldSerializer)

    @extend_schema(
        summary="Reserve the headroom, if it fits",
        request=BODY.schema,
        responses={201: HoldSerializer, 200: HoldSerializer, 409: REFUSED},
    )
    def post(self, request: Request) -> Response:
        """Safe to retry: the same reference and content gives 200 and the same hold, and other content gives 409."""
        proposal, beside = BODY.read(self)
        despite = Despite(beside.get("reason", ""))
        hold, is_new = holds.place_hold(self.actor, self.lender, proposal, beside["reference"], despite)
        return _shown(hold, 201 if is_new else 200)


class OneHold(HoldRoute):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="One hold", responses=HoldInFullSerializer)
    def get(self, request: Request, id: int) -> Response:
        return Response(HoldInFullSerializer(self.hold(id)).data)


class Release(HoldRoute):
    @extend_schema(summary="Give the headroom back", request=Reasoned, responses=HoldSerializer)
    def post(self, request: Request, id: int) -> Response:
        return _shown(holds.release_hold(self.actor, self.hold(id), **self.body(Reasoned)))


class Sanction(HoldRoute):
    @extend_schema(
        summary="Check again, and sanction", request=Sanctioning, responses={200: HoldSerializer, 409: REFUSED}
    )
    def post(self, request: Request, id: int) -> Response:
        """A sanctioned hold does not expire. It gives way to facilities whose `hold_reference` names it.

        If a limit set since the hold was placed turns on a column that it left blank, give that column here.
        """
        body = self.body(Sanctioning)
        despite, tags = Despite(body.pop("reason")), body.pop("tags", {})
        sanction = holds.Sanction(**{name: body.pop(name) for name in holds.Sanction._fields if name in body})
        return _shown(holds.sanction_hold(self.actor, self.hold(id), despite, body | tags, sanction))


class Extend(HoldRoute):
    @extend_schema(summary="Put off its expiry", request=Extension, responses=HoldSerializer)
    def post(self, request: Request, id: int) -> Response:
        return _shown(holds.extend_hold(self.actor, self.hold(id), **self.body(Extension)))


class Reduce(HoldRoute):
    @extend_schema(summary="Hold less", request=Reduction, responses=HoldSerializer)
    def post(self, request: Request, id: int) -> Response:
        hold, body = self.hold(id), self.body(Reduction)
        if ("amount" in body) == ("amounts" in body):
            raise Invalid({"amount": "Give `amount`, or for a package `amounts`."})
        amounts = body["amounts"] if "amounts" in body else [body["amount"]]
        return _shown(holds.reduce_hold(self.actor, hold, amounts, body["reason"]))


class Confirm(HoldRoute):
    @extend_schema(summary="Confirm one of its `likely_matches`", request=Match, responses=HoldSerializer)
    def post(self, request: Request, id: int) -> Response:
        return _shown(holds.match_hold(self.actor, self.hold(id), **self.body(Match)))


def _shown(hold: Hold, status: int = 200) -> Response:
    return Response(HoldSerializer(hold).data, status)


urlpatterns = [
    path("holds/", Holds.as_view(), name="api-holds"),
    path("holds/<int:id>/", OneHold.as_view(), name="api-hold"),
    path("holds/<int:id>/release/", Release.as_view(), name="api-hold-release"),
    path("holds/<int:id>/sanction/", Sanction.as_view(), name="api-hold-sanction"),
    path("holds/<int:id>/extend/", Extend.as_view(), name="api-hold-extend"),
    path("holds/<int:id>/reduce/", Reduce.as_view(), name="api-hold-reduce"),
    path("holds/<int:id>/match/", Confirm.as_view(), name="api-hold-match"),
]
