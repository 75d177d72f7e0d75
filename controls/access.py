"""Who is acting, and what each role may do. Operations enforce this, so every way in obeys it."""

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NamedTuple
from uuid import uuid4

from controls.errors import Forbidden
from controls.models import Lender, Role, User
from controls.prepared import instances

_GIVEN = "id IN (SELECT lender_id FROM controls_user_lenders WHERE user_id = %(user)s) ORDER BY id"


class Right(Enum):
    READ_POSITIONS = "read dashboards, positions and reports"
    READ_BOOK = "read the book"
    READ_AUDIT = "read the audit trail"
    CHECK = "run checks"
    HOLD = "reserve headroom"
    ANY_HOLD = "change another officer's reservation"
    PROPOSE_PARTY = "propose a new borrower"
    CHANGE = "change the book"
    LOAD = "upload files"
    APPROVE = "approve changes"
    MANAGE_USERS = "manage users, lenders and tokens"


_CREDIT = {Right.READ_POSITIONS, Right.READ_BOOK, Right.CHECK, Right.HOLD, Right.PROPOSE_PARTY}
RIGHTS: dict[str, set[Right]] = {
    Role.CREDIT: _CREDIT,
    Role.RISK: _CREDIT | {Right.ANY_HOLD, Right.CHANGE, Right.LOAD, Right.APPROVE},
    Role.BOARD: {Right.READ_POSITIONS},
    Role.AUDITOR: {Right.READ_POSITIONS, Right.READ_BOOK, Right.READ_AUDIT},
    Role.ADMIN: {Right.MANAGE_USERS},
}


@dataclass(frozen=True)
class Actor:
    """A user, or with no user the operator at the command line. A feed token may only load its one source."""

    user: User | None
    request_id: str = field(default_factory=lambda: uuid4().hex)
    feed_source: str = ""
    # The lenders that an API token is limited to. The token reaches only those that its user still has.
    lender_ids: tuple[int, ...] | None = None

    @property
    def is_operator(self) -> bool:
        return self.user is None

    @property
    def name(self) -> str:
        # No username can contain a bracket, so nobody can impersonate the operator or a feed.
        if self.user is None:
            return "(operator)"
        return f"{self.user.username} (feed {self.feed_source})" if self.feed_source else self.user.username

    @cached_property
    def rights(self) -> frozenset[Right]:
        if self.user is None:
            return frozenset(Right)
        granted = frozenset(right for role in self.user.roles for right in RIGHTS[role] if self.user.is_active)
        return granted & {Right.LOAD} if self.feed_source else granted

    @cached_property
    def lenders(self) -> list[Lender]:
        given = Lender.objects.all() if self.user is None else instances(Lender, _GIVEN, {"user": self.user.pk})
        return [each for each in given if self.lender_ids is None or each.pk in self.lender_ids]

    def may(self, right: Right) -> bool:
        return right in self.rights


class Visitor(NamedTuple):
    """Someone who has not signed in. They can appear in the audit trail, and do nothing."""

    request_id: str
    name: str = "(not signed in)"


def operator() -> Actor:
    return Actor(None)


def require(actor: Actor, right: Right, lender: Lender | None = None) -> None:
    if not actor.may(right):
        raise Forbidden(f"Your role may not {right.value}.")
    if lender is not None and not actor.is_operator and lender not in actor.lenders:
        raise Forbidden("You have not been given this lender.")
