"""Second approval, and the answer that every change to the book gives."""

from collections.abc import Callable, Sequence
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls import approvals
from controls.access import Right
from controls.api import shapes
from controls.api.base import Paged, Reasoned, Route, page_of
from controls.api.fields import Word, with_tag_columns
from controls.editor import editor
from controls.edits import EDITS, Edit, edits_from
from controls.models import Approval
from norms.book.rows import Snapshot
from norms.serialise import Json

MOST_MOVES = 100

Move = shapes.shape(
    "Move",
    scope=s.CharField(),
    id=s.CharField(),
    name=s.CharField(),
    before=s.DictField(allow_null=True, help_text="A position or a portfolio limit."),
    after=s.DictField(allow_null=True),
    absorbed=s.BooleanField(help_text="It has no `after` because it becomes part of another party or group."),
)
EffectShape = shapes.shape(
    "Effect",
    as_of=s.DateField(),
    count=s.IntegerField(),
    moves=Move(many=True, help_text=f"The first {MOST_MOVES}: changes of status, then the worst."),
    holds=shapes.texts(),
    lapsing=shapes.texts(),
    warnings=shapes.texts(),
    problem=s.CharField(allow_blank=True),
)


class Payload(s.JSONField):
    def to_representation(self, value: Any) -> Any:
        return with_tag_columns(value)


class ApprovalSerializer(s.Serializer[Approval]):
    id = s.IntegerField()
    state = Word(Approval.State.values)
    kind = s.CharField()
    title = s.CharField()
    reason = s.CharField(allow_blank=True)
    payload = Payload(help_text="For `edits`, each row's `old` and `new` values.")
    requested_by = s.CharField()
    requested_at = s.DateTimeField()
    decided_by = s.CharField(allow_null=True)
    decided_at = s.DateTimeField(allow_null=True)
    note = s.CharField(allow_blank=True)


class ApprovalInFullSerializer(ApprovalSerializer):
    effect = s.SerializerMethodField(help_text="On positions, for edits that are waiting. A load's is under imports/.")

    @extend_schema_field(EffectShape(allow_null=True))
    def get_effect(self, approval: Approval) -> Json | None:
        if approval.state != Approval.State.WAITING or approval.kind != EDITS:
            return None
        return editor().effect_json(approval.lender, edits_from(approval.payload))


Outcome = shapes.shape(
    "Outcome",
    state=Word(["applied", "waiting", "preview"]),
    id=s.CharField(allow_blank=True, help_text="The row's id."),
    approval=ApprovalSerializer(required=False),
    effect=EffectShape(required=False, help_text="For a preview, and for any change of capital."),
)


def change(
    route: Route, edits: Sequence[Edit], reason: str, preview: bool, make: Callable[[], object] | None = None
) -> Response:
    """Proposes edits. Answers 202 if they await approval; otherwise 201 for a new row and 200 for the rest.

    Pass `make` for an operation that does more than propose the edits.
    """
    ready = editor().prepare(route.lender, edits)
    named: Json = {"id": ready[0].model.ref_of(ready[0].row)}
    # Capital that lacks an item can switch a ratio off, which a caller who asks for no preview must hear too.
    if preview or isinstance(ready[0].row, Snapshot):
        named["effect"] = editor().effect_json(route.lender, ready)
    if preview:
        return Response({"state": "preview", **named})
    made = make() if make else editor().propose(route.actor, route.lender, edits, reason, None)
    if isinstance(made, Approval):
        return Response({"state": "waiting", **named, "approval": ApprovalSerializer(made).data}, 202)
    return Response({"state": "applied", **named}, 201 if edits[0].old is None else 200)


class ApprovalQuery(Paged):
    state = Word(Approval.State.values, required=False)


class Approvals(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="Requests, latest first", parameters=[ApprovalQuery], responses=page_of(ApprovalSerializer))
    def get(self, request: Request) -> Response:
        query = self.query(ApprovalQuery)
        found = self.lender.approvals.filter(**self.among(query, "state")).select_related("requested_by", "decided_by")
        return self.listed(query, found, ApprovalSerializer)


class OneApproval(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(summary="One request, with its effect on positions", responses=ApprovalInFullSerializer)
    def get(self, request: Request, id: int) -> Response:
        return Response(ApprovalInFullSerializer(self.one(Approval.objects.all(), id)).data)


def _decision(operation: Any, right: Right, summary: str) -> Any:
    class Decide(Route):
        rights = {"POST": right}

        @extend_schema(summary=summary, request=Reasoned, responses=ApprovalSerializer)
        def post(self, request: Request, id: int) -> Response:
            decided = operation(self.actor, self.one(Approval.objects.all(), id), self.body(Reasoned)["reason"])
            return Response(ApprovalSerializer(decided).data)

    return path(
        f"approvals/<int:id>/{operation.__name__}/", Decide.as_view(), name=f"api-approval-{operation.__name__}"
    )


urlpatterns = [
    path("approvals/", Approvals.as_view(), name="api-approvals"),
    path("approvals/<int:id>/", OneApproval.as_view(), name="api-approval"),
    _decision(approvals.approve, Right.APPROVE, "Approve another user's request, and so make the change"),
    _decision(approvals.reject, Right.APPROVE, "Reject a request"),
    _decision(approvals.withdraw, Right.PROPOSE_PARTY, "Withdraw your own request"),
]
