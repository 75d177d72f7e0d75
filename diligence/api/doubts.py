from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.approvals import Outcome, change
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.fields import Text
from controls.errors import Invalid
from diligence.operations.doubts import open_doubts, settle, settlement_of
from norms.serialise import doubt_json

MOST_AT_ONCE = 200


class DoubtQuery(Paged):
    counterparty_id = Text(default="", help_text="Every doubt around this borrower, in place of the whole book's.")


class Settling(ForLender):
    confirm = s.ListField(child=Text(), default=list, max_length=MOST_AT_ONCE, help_text="Ids of those that are so.")
    dismiss = s.ListField(child=Text(), default=list, max_length=MOST_AT_ONCE, help_text="Ids of those that are not.")
    reason = Text(max_length=2000)
    counterparty_id = Text(default="", help_text="As it was given to list them.")
    from_the_start = s.BooleanField(default=True, help_text="A merge or a new kind corrects earlier dates too.")
    preview = s.BooleanField(default=False, help_text="Change nothing, and answer with the effect on positions.")


class Doubts(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="Open doubts, gravest first", parameters=[DoubtQuery], responses=page_of(shapes.Doubt))
    def get(self, request: Request) -> Response:
        query = self.query(DoubtQuery)
        found = open_doubts(self.lender, query["counterparty_id"])
        return self.page(query, found, lambda doubts: [doubt_json(each) for each in doubts])


class Settle(Route):
    rights = {"POST": Right.CHANGE}

    @extend_schema(summary="Settle several doubts", request=Settling, responses=dict.fromkeys((200, 201, 202), Outcome))
    def post(self, request: Request) -> Response:
        """The changes that follow are made together, under one approval. A dismissal is kept at once."""
        body = self.body(Settling)
        if set(body["confirm"]) & set(body["dismiss"]):
            raise Invalid({"dismiss": "A doubt cannot be both confirmed and dismissed."})
        answers = dict.fromkeys(body["confirm"], True) | dict.fromkeys(body["dismiss"], False)
        reason, preview = body["reason"], body["preview"]
        settlement = settlement_of(self.lender, answers, reason, body["counterparty_id"], body["from_the_start"])
        if settlement.edits:
            return change(
                self, settlement.edits, reason, preview, lambda: settle(self.actor, self.lender, settlement, reason)
            )
        if not preview:
            settle(self.actor, self.lender, settlement, reason)
        return Response({"state": "preview" if preview else "applied", "id": ""})


urlpatterns = [
    path("doubts/", Doubts.as_view(), name="api-doubts"),
    path("doubts/settle/", Settle.as_view(), name="api-doubts-settle"),
]
