from collections.abc import Sequence
from datetime import date

from django.db.models import Q, QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.errors import Unknown
from controls.api.fields import Day, Text
from controls.api.rows import serializer
from controls.errors import Conflict
from controls.queries import Period
from exposures.operations.changes import name_group
from exposures.queries.book import History
from exposures.queries.positions import spans_on
from groups.models import Target
from groups.queries.clusters import connected_parties
from groups.queries.lookalikes import directory_for
from norms.book.vocabulary import DERIVED_PREFIX
from norms.limits.ledger import Ledger
from norms.limits.membership_reasons import reasons
from norms.serialise import Json
from notation.dates import today_in_india

Group = shapes.shape(
    "Group",
    id=s.CharField(),
    name=s.CharField(),
    derived=s.BooleanField(help_text="Worked out from links, rather than declared."),
    members=shapes.texts(),
)
Why = shapes.shape("Why", text=s.CharField(), evidence=shapes.texts())
GroupInFull = serializer("GroupInFull", {"why": Why(many=True, required=False)}, Group)


class GroupDay(ForLender):
    as_of = Day(default=today_in_india, help_text="Default today.")


class MemberQuery(GroupDay):
    member = Text(default="", help_text="A member's id. `why` is then the chain that brings it in.")


class GroupQuery(Paged, GroupDay):
    q = Text(default="", help_text="Part of a name or an id.")


class GroupName(ForLender):
    name = Text(allow_blank=True)


class NewGroup(ForLender):
    id = Text()
    name = Text(allow_blank=True, default="")


class GroupRoute(Route):
    @property
    def targets(self) -> QuerySet[Target]:
        return Target.objects.filter(lender=self.lender, scope="group").order_by("code")

    def connections(self, codes: Sequence[str], day: date) -> Ledger:
        parties = connected_parties(self.lender, [], codes)
        return History(Period(self.lender, day, day)).with_terms().with_connections(parties).ledger_on(day)

    def described(self, targets: Sequence[Target], day: date) -> list[Json]:
        ledger = self.connections([target.code for target in targets], day)
        return [
            {
                "id": target.code,
                "name": target.name or (group.name if group else target.code),
                "derived": target.code.startswith(DERIVED_PREFIX),
                "members": list(group.members) if group else [],
            }
            for target, group in ((target, ledger.group(target.code)) for target in targets)
        ]

    def shown(self, code: str, day: date) -> Json:
        if not (found := self.described(list(self.targets.filter(code=code)), day)):
            raise Unknown({"id": f"There is no group {code}."})
        return found[0]


class Groups(GroupRoute):
    rights = {"GET": Right.READ_BOOK, "POST": Right.CHANGE}

    @extend_schema(
        summary="Declared groups, and derived ones with exposure", parameters=[GroupQuery], responses=page_of(Group)
    )
    def get(self, request: Request) -> Response:
        query = self.query(GroupQuery)
        exposed = spans_on(self.lender, query["as_of"]).values("target")
        found = self.targets.filter(~Q(code__startswith=DERIVED_PREFIX) | Q(pk__in=exposed))
        found = found.filter(Q(code__icontains=query["q"]) | Q(name__icontains=query["q"]))
        return self.page(query, found, lambda targets: self.described(targets, query["as_of"]))

    @extend_schema(summary="Start a declared group", request=NewGroup, responses={201: Group})
    def post(self, request: Request) -> Response:
        """It is empty, and so needs no approval. Members join through `memberships/`."""
        body = self.body(NewGroup)
        code = directory_for(self.lender, today_in_india(), groups=[body["id"]]).group(body["id"])
        if self.targets.filter(code=code).exists():
            raise Conflict(f"There is already a group {code}.")
        name_group(self.actor, self.lender, body["id"], body["name"])
        return Response(self.shown(body["id"], today_in_india()), 201)


class OneGroup(GroupRoute):
    rights = {"GET": Right.READ_BOOK, "PATCH": Right.CHANGE}

    @extend_schema(summary="One group", parameters=[MemberQuery], responses=GroupInFull)
    def get(self, request: Request, id: str) -> Response:
        query = self.query(MemberQuery)
        shown = self.shown(id, query["as_of"])
        if query["member"]:
            ledger = self.connections([id], query["as_of"])
            group, member = ledger.group(id), ledger.parties.id_of(query["member"])
            if group is None or member not in group.members:
                raise Unknown({"member": f"{query['member']} is not in the group on that date."})
            shown["why"] = Why(reasons(ledger, group, member), many=True).data
        return Response(shown)

    @extend_schema(summary="Name a group", request=GroupName, responses=Group)
    def patch(self, request: Request, id: str) -> Response:
        code = self.shown(id, today_in_india())["id"]
        name_group(self.actor, self.lender, code, self.body(GroupName)["name"])
        return Response(self.shown(code, today_in_india()))


urlpatterns = [
    path("groups/", Groups.as_view(), name="api-groups"),
    path("groups/<path:id>/", OneGroup.as_view(), name="api-group"),
]
