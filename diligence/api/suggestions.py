from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.approvals import Outcome, change
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.fields import Day, Money, Text, Word
from controls.api.rows import serializer
from diligence.operations import suggestions as decisions
from diligence.operations.sources import ask_for_search, load_parents
from diligence.queries.suggestions import STATES, suggestions_of, with_state
from diligence.search.leads import KINDS, STRENGTHS
from imports.api.imports import File
from norms.book.vocabulary import STATUSES
from notation.dates import today_in_india

Suggestion = shapes.shape(
    "Suggestion",
    id=s.IntegerField(),
    kind=Word(KINDS),
    state=s.CharField(help_text=f"One of {', '.join(STATES)}."),
    **{name: s.CharField() for name in ("one", "one_name", "other", "other_name")},
    evidence=shapes.texts(),
    strength=s.IntegerField(help_text=", ".join(f"{number} {word.lower()}" for number, word in STRENGTHS.items())),
    headroom_lost=Money(source="lost"),
    scope=s.CharField(help_text="Whether the next three are of the party, or of the group, that the two would make."),
    **shapes.amounts("exposure", "headroom"),
    status=Word(STATUSES),
    circle=shapes.texts(help_text="Where other suggestions lead on from these two, all their parties."),
    circle_exposure=Money(allow_null=True),
    circle_status=s.CharField(allow_blank=True, help_text="Of the circle as one group."),
    approval_id=s.IntegerField(allow_null=True),
)
SuggestionInFull = serializer(
    "SuggestionInFull", {"ways": s.DictField(child=s.CharField(), help_text="To confirm it, by key.")}, Suggestion
)
ParentFile = shapes.shape("ParentFile", name=s.CharField(), relationships=s.IntegerField(), matched=s.IntegerField())


class SuggestionQuery(Paged):
    state = Text(default="open", help_text=f"One of {', '.join(STATES)}.", validators=[Word(STATES).run_validation])
    kind = Word(KINDS, required=False)
    counterparty_id = Text(required=False)


class Rebutting(ForLender):
    reason = Text(max_length=2000)


class Confirming(Rebutting):
    way = Text(max_length=300, help_text="A key of the suggestion's `ways`.")
    group = Text(default="", help_text="The name, where the way is `new_group`.")
    suspected = s.BooleanField(default=False, help_text="Record a link as suspected only.")
    effective = Day(default=today_in_india)
    preview = s.BooleanField(default=False, help_text="Change nothing, and answer with the effect on positions.")


class ParentUpload(ForLender):
    file = File(help_text="GLEIF's Level 2 relationship file: CSV, or its zip.")


class Suggestions(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(
        summary="Likely duplicates and connections, by headroom lost",
        parameters=[SuggestionQuery],
        responses=page_of(Suggestion),
    )
    def get(self, request: Request) -> Response:
        query = self.query(SuggestionQuery)
        found = suggestions_of(self.lender, [query["counterparty_id"]] if "counterparty_id" in query else None)
        return self.listed(query, found.filter(**self.among(query, "state", "kind")), Suggestion)


class OneSuggestion(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="One suggestion, with the ways to confirm it", responses=SuggestionInFull)
    def get(self, request: Request, id: int) -> Response:
        found = self.one(with_state(), id)
        ways = {key: way.label for key, way in decisions.ways_to_confirm(found).items()}
        return Response({**Suggestion(found).data, "ways": ways})


class Confirm(Route):
    rights = {"POST": Right.CHANGE}

    @extend_schema(
        summary="Confirm a suggestion", request=Confirming, responses=dict.fromkeys((200, 201, 202), Outcome)
    )
    def post(self, request: Request, id: int) -> Response:
        found, body = self.one(with_state(), id), self.body(Confirming)
        self.lender, preview = found.lender, body.pop("preview")
        edits = decisions.edits_to_confirm(found, decisions.Decision(**body))

        def make() -> Any:
            return decisions.confirm(self.actor, found, edits, body["reason"])

        return change(self, edits, body["reason"], preview, make)


class Rebut(Route):
    rights = {"POST": Right.CHANGE}

    @extend_schema(summary="Rebut a suggestion until there is new evidence", request=Rebutting, responses=Suggestion)
    def post(self, request: Request, id: int) -> Response:
        decisions.rebut(self.actor, self.one(with_state(), id), self.body(Rebutting)["reason"])
        return Response(Suggestion(self.one(with_state(), id)).data)


class SearchNow(Route):
    rights = {"POST": Right.CHANGE}

    @extend_schema(summary="Have a worker search the book now", request=ForLender, responses={202: None})
    def post(self, request: Request) -> Response:
        self.body(ForLender)
        ask_for_search(self.actor, self.lender)
        return Response(status=202)


class Parents(Route):
    rights = {"POST": Right.CHANGE}
    parser_classes = [MultiPartParser]

    @extend_schema(summary="Upload GLEIF's relationship file", request=ParentUpload, responses={201: ParentFile})
    def post(self, request: Request) -> Response:
        return Response(ParentFile(load_parents(self.actor, self.lender, self.body(ParentUpload)["file"])).data, 201)


urlpatterns = [
    path("suggestions/", Suggestions.as_view(), name="api-suggestions"),
    path("suggestions/search/", SearchNow.as_view(), name="api-suggestions-search"),
    path("suggestions/gleif/", Parents.as_view(), name="api-suggestions-gleif"),
    path("suggestions/<int:id>/", OneSuggestion.as_view(), name="api-suggestion"),
    path("suggestions/<int:id>/confirm/", Confirm.as_view(), name="api-suggestion-confirm"),
    path("suggestions/<int:id>/rebut/", Rebut.as_view(), name="api-suggestion-rebut"),
]
