"""Which entries about users and tokens belong in a lender's audit trail. They are recorded against no lender."""

from collections import defaultdict

from django.db.models import Q

from accounts.operations import UNKNOWN_NAME
from controls.models import AuditEntry, Lender

_ENDLESS = 2**63 - 1


def entries_about_users_of(lender: Lender) -> Q:
    """A user's entries, from the one that gave them this lender to the one that took it away; and those of no user."""
    theirs = Q(subject=UNKNOWN_NAME) | ~Q(action__regex=r"^(user|token)\.")
    for (first, last), names in _spells(lender).items():
        theirs |= Q(subject__in=names, number__range=(first, last))
    return Q(lender=None) & theirs


def _spells(lender: Lender) -> dict[tuple[int, int], list[str]]:
    """Runs of entry numbers, each with the users who had the lender throughout."""
    spells: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    joined: dict[str, int] = {}
    changes = AuditEntry.objects.filter(lender=None, action__in=["user.added", "user.changed"]).order_by("number")
    for number, name, before, after in changes.values_list("number", "subject", "before", "after"):
        had, has = (lender.name in (access or {}).get("lenders", ()) for access in (before, after))
        if has and not had:
            joined[name] = number
        elif had and not has:
            spells[joined.pop(name, 0), number].append(name)
    for name in lender.users.values_list("username", flat=True):
        spells[joined.get(name, 0), _ENDLESS].append(name)
    return spells
