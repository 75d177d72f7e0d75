"""A credit committee's list of proposals."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from committee.note import list_json
from committee.operations import check_list
from controls.access import Right
from controls.api import shapes
from controls.api.base import ForLender, Route
from controls.api.fields import Money, Text
from controls.errors import Invalid
from norms.checks.committee import MOST_PROPOSALS, BadList, Listed, with_one_identity
from norms.errors import CannotCalculate
from sanctions.api.proposals import ProposalBody

BODY = ProposalBody(
    "ListedProposal",
    reference=Text(max_length=100, required=False, allow_blank=True, help_text="Such as the application number."),
    purpose=Text(max_length=2000, required=False, allow_blank=True, help_text="For the agenda note."),
)


@extend_schema_field(BODY.schema)
class AnyProposal(s.DictField):
    pass


class ProposalList(ForLender):
    proposals = s.ListField(child=AnyProposal(), min_length=1, max_length=MOST_PROPOSALS)
    title = Text(default="", allow_blank=True, help_text="Such as the meeting's name and date.")


ListRow = shapes.shape(
    "ListRow",
    number=s.IntegerField(),
    reference=s.CharField(allow_blank=True),
    counterparty_id=s.CharField(),
    amount=Money(),
    alone=shapes.Answer(help_text="The check by itself."),
    in_order=shapes.Answer(help_text="Also counts the rows above that fit. `check_id` is that of the check alone."),
)
ListAnswer = shapes.shape("ListAnswer", id=s.IntegerField(), rows=ListRow(many=True), warnings=shapes.texts())


class CheckList(Route):
    rights = {"POST": Right.CHECK}

    @extend_schema(summary="Check a committee's list", request=ProposalList, responses=ListAnswer)
    def post(self, request: Request) -> Response:
        """200 whatever the verdicts. Each proposal is the body of a check. It reserves nothing."""
        body = self.body(ProposalList)
        try:
            rows = with_one_identity(self._listed(body["proposals"]))
            agenda = check_list(self.actor, self.lender, rows, title=body["title"])
        except BadList as error:
            faults = ((at, column, text) for at, own in error.faults.items() for column, text in own.items())
            raise Invalid({f"proposals.{at}.{column}".rstrip("."): text for at, column, text in faults}) from error
        verdicts = []
        for item in agenda.items.select_related("alone"):
            kept = {"check_id": item.alone_id}
            verdicts.append(item.verdicts._replace(alone=kept | item.alone.answer, in_order=kept | item.in_order))
        return Response({"id": agenda.pk, **list_json(verdicts, ())})

    def _listed(self, proposals: list[dict[str, Any]]) -> list[Listed]:
        rows, faults = [], dict[int, Any]()
        for at, given in enumerate(proposals):
            try:
                if "lender" in given:
                    raise Invalid({"lender": "Name the lender once, beside `proposals`."})
                proposal, beside = BODY.of(self.lender, given)
                rows.append(Listed(proposal, **beside))
            except s.ValidationError as error:
                faults[at] = error.detail
            except Invalid as error:
                faults[at] = error.fields
            except CannotCalculate as error:
                faults[at] = {error.column: str(error)}
        if faults:
            raise s.ValidationError({"proposals": {str(at): each for at, each in faults.items()}})
        return rows


urlpatterns = [path("checks/list/", CheckList.as_view(), name="api-check-list")]
