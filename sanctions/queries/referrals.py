"""Proposals that have been referred to the Board."""

from django.db.models import Q, QuerySet

from controls.models import Lender
from sanctions.models import Referral

STATES = {
    "open": "Awaiting the Board",
    "awaiting_approval": "Approved, being recorded",
    "resolved": "Approved",
    "declined": "Declined",
}
# The same test as `Referral.state` makes for "open".
UNDECIDED = Q(declined=False) & (
    Q(approval=None, resolution="") | Q(approval__isnull=False) & ~Q(approval__state__in=("waiting", "approved"))
)


def referrals_of(lender: Lender) -> QuerySet[Referral]:
    return Referral.objects.filter(referred__lender=lender).select_related("referred", "referred_by", "approval")


def awaiting_the_board(lender: Lender) -> QuerySet[Referral]:
    return referrals_of(lender).filter(UNDECIDED)
