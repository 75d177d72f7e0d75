"""Tells directors of a proposal that is referred to them, and its officer of their decision."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from alerts.models import Alert
from controls.models import Lender
from notation.printing import long_date
from sanctions.models import Referral
from sanctions.queries.referrals import UNDECIDED, referrals_of
from sanctions.wording import reason, revived
from ui.figures import with_unit

# A referral that was decided before anyone was told of it is news only if it is this recent.
RECENT = timedelta(7)


def referral_alerts(lender: Lender) -> Iterator[Alert]:
    told, closed = (
        set(lender.alerts.filter(kind=kind).values_list("facts__referral_id", flat=True))
        for kind in ("referred", "referral_decided")
    )
    news = UNDECIDED | Q(pk__in=told) | Q(referred_at__gte=timezone.now() - RECENT)
    for each in referrals_of(lender).filter(news).exclude(pk__in=closed).order_by("pk"):
        if each.state == "open" and each.pk not in told:
            yield _referred(each)
        elif each.state in ("resolved", "declined"):
            yield _decided(each)


def _referred(referral: Referral) -> Alert:
    check = referral.referred
    return Alert(
        kind="referred",
        key=f"referred:{referral.pk}",
        title=f"{with_unit(check.amount)} to {check.name} needs Board approval",
        text=f"{reason(revived(check.answer))} It was referred by {referral.referred_by.username}"
        + (f", with the note: {referral.note}" if referral.note else "."),
        path=reverse("referral", args=[referral.pk]),
        facts={"referral_id": referral.pk, "check_id": check.pk},
    )


def _decided(referral: Referral) -> Alert:
    check, verb = referral.referred, "declined" if referral.declined else "approved"
    advice = " Nothing is reserved by the approval itself, so open the check and reserve the headroom"
    advice += f" before {long_date(referral.lapses_on)}, when the resolution lapses." if referral.lapses_on else "."
    return Alert(
        kind="referral_decided",
        key=f"referral_decided:{referral.pk}",
        title=f"The Board {verb} {with_unit(check.amount)} to {check.name}",
        text=f"Resolution: {referral.resolution.rstrip('.')}."
        + advice * (not referral.declined and not check.rechecked),
        path=reverse("kept-check", args=[check.pk]),
        facts={"referral_id": referral.pk, "check_id": check.pk, "state": referral.state},
        person=referral.referred_by,
    )
