"""Setting up an installation, and adding a lender to one."""

from collections.abc import Iterable
from typing import NamedTuple

from django.utils.crypto import salted_hmac

from accounts import invitations
from accounts.operations import add_user, change_user, choose_password, take_on_lender
from controls import audit
from controls.access import Actor
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.locking import book_locked, change_transaction
from controls.models import Lender, Role, User
from controls.operations import add_lender, set_pan, set_second_approval
from exposures.operations.changes import propose
from norms.book.rows import Limit
from notation.dates import today_in_india
from onboarding.company import Company

ALONE = "Chose to work alone, with no checker"


class People(NamedTuple):
    """With no `checker`, the first user has chosen to work alone."""

    username: str
    full_name: str
    password: str
    checker: str
    administrator: str


def setup_key() -> str:
    """What the set-up link carries, or "" once there is a user. Every server of an installation has the same one."""
    return "" if User.objects.exists() else salted_hmac("headroom set-up", "", algorithm="sha256").hexdigest()[:32]


def set_up(request_id: str, company: Company | None, people: People) -> tuple[User, list[tuple[User, str]]]:
    """The first user, and each colleague with the key of their invitation. With no company, they get every lender."""
    actor = Actor(None, request_id)
    with book_locked():
        if User.objects.exists():
            raise Conflict("Someone else has just set up Headroom. Ask them to invite you.")
        if company:
            _add(actor, company)
        lenders = list(Lender.objects.all())

        def added(field: str, role: str, full_name: str = "") -> User:
            try:
                return add_user(actor, getattr(people, field), [role], lenders, full_name)[0]
            except Invalid as refusal:
                raise Invalid({field: str(refusal.fields["name"])}) from None

        first = added("username", Role.RISK, people.full_name)
        choose_password(first, people.password)
        others = [added("checker", Role.RISK)] if people.checker else []
        others.append(added("administrator", Role.ADMIN))
        for lender in () if people.checker else lenders:
            set_second_approval(actor, lender, False, f"{ALONE}, in set-up by {first}")
        audit.record(Actor(first, request_id), None, "installation.set_up", first.username)
        return first, [(each, invitations.invite(actor, each, set_up_by=first)) for each in others]


def add_company(actor: Actor, company: Company, users: Iterable[User], alone: bool) -> Lender:
    """An administrator adds a lender, and gives it to themselves and to these users."""
    with change_transaction():
        lender = _add(actor, company)
        actor = take_on_lender(actor, lender)
        for user in users:
            change_user(actor, user, user.roles, [*user.lenders.all(), lender], user.is_active)
        if alone:
            set_second_approval(Actor(None, actor.request_id), lender, False, f"{ALONE}, when {actor.name} added it")
    return lender


def _add(actor: Actor, company: Company) -> Lender:
    lender, system = add_lender(actor, company.name, company.settings), Actor(None, actor.request_id)
    if company.pan:
        set_pan(system, lender, company.pan)
    if threshold := company.own_related_threshold:
        why = (
            "RBI’s threshold for our own layer, since we follow the Upper Layer’s limits only as part of a bank’s group"
        )
        row = Limit("related_threshold", "party", amount=threshold, reason=why)
        propose(system, lender, [Edit(None, row, today_in_india())], why)
    return lender
