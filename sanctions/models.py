"""Checks, holds and referrals to the Board."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils import timezone

from controls.models import Approval, Change, Lender, User, version_model
from controls.models.versions import append_only, code_field, kept_forever, money_field
from controls.rows import from_json, to_json
from norms.book.rows import Counterparty, Derivative, Facility, Membership, Repo
from norms.checks import proposals
from norms.checks.proposals import Item, Proposal, Size
from notation.dates import today_in_india
from notation.printing import long_date

_TABLES = {Facility: "facilities", Derivative: "derivatives", Repo: "repos"}
LIVE = ("held", "sanctioned")
# The kind of request that records a resolution which raises no limit.
RESOLUTION = "resolution"


def proposal_json(proposal: Proposal) -> dict[str, Any]:
    return {
        "items": [{"table": _TABLES[type(item.row)], **to_json(item)} for item in proposal.items],
        "counterparties": to_json(proposal.counterparties),
        "memberships": to_json(proposal.memberships),
    }


def proposal_from(stored: dict[str, Any]) -> Proposal:
    items = (
        Item(
            from_json(version_model(each["table"]).row_type, each["row"]), each["replaces"], each["replaces_source"]
        )._replace(not_sensitive=each.get("not_sensitive", False), board_resolution=each.get("board_resolution", ""))
        for each in stored["items"]
    )
    return Proposal(
        tuple(items),
        from_json(tuple[Counterparty, ...], stored["counterparties"]),
        from_json(tuple[Membership, ...], stored["memberships"]),
    )


class Check(models.Model):
    """A check as it was answered. `answer` is norms.serialise.answer_json, with the age of each source."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="checks")
    officer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(auto_now_add=True)
    counterparty_id = code_field()
    name = models.TextField()
    amount = money_field()
    verdict = models.TextField()
    inputs = models.JSONField()
    answer = models.JSONField()
    # The application number, if one was given.
    reference = models.TextField(blank=True, default="", db_default="")

    class Meta:
        db_table = "exposures_check"
        ordering = ["-id"]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"Check {self.pk}"

    @property
    def proposal(self) -> Proposal:
        return proposal_from(self.inputs)

    @property
    def rechecked(self) -> str | None:
        """The reference of the hold that was left out of the check, because it was being sanctioned."""
        reference: str | None = self.answer.get("rechecked_hold")
        return reference


class Hold(models.Model):
    class State(models.TextChoices):
        HELD = "held"
        SANCTIONED = "sanctioned"
        BOOKED = "booked"
        RELEASED = "released"
        EXPIRED = "expired"

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="holds")
    reference = code_field()
    officer = models.ForeignKey(User, models.PROTECT, related_name="+")
    placed_at = models.DateTimeField(auto_now_add=True)
    # When the latest change that its check could see was recorded. A load that was still being stored is later.
    book_known_at = models.DateTimeField(null=True)
    # The checks that were run when the hold was placed and when it was sanctioned.
    placing_check = models.ForeignKey(Check, models.PROTECT, related_name="holds")
    sanction_check = models.ForeignKey(Check, models.PROTECT, null=True, related_name="+")
    # What is reserved now, which is less than was checked if it has been reduced.
    inputs = models.JSONField()
    amount = money_field()
    parties = ArrayField(models.TextField())
    # The facilities that a person has matched to this hold, as pairs of source and facility id.
    matches = models.JSONField(default=list)
    # The source, id, amount and exposure of each facility before it began to take up this hold. Derived from the book.
    opening_sizes = models.JSONField(default=list)
    state = models.TextField(choices=State, default=State.HELD)
    # The first day on which the hold no longer counts, unless it is sanctioned before then.
    expires_on = models.DateField()
    ended_at = models.DateTimeField(null=True)
    booked_by = models.ForeignKey(Change, models.PROTECT, null=True, related_name="+")
    # The first day on which the hold was fully taken up, according to the book as now known.
    booked_on = models.DateField(null=True)
    # When the book last showed that the hold had not been taken up after all.
    restored_at = models.DateTimeField(null=True)
    # Who sanctioned it, on what date, and by which minute or letter. A sanction by API may leave them out.
    authority = models.TextField(blank=True, default="", db_default="")
    sanctioned_on = models.DateField(null=True)
    sanction_reference = models.TextField(blank=True, default="", db_default="")
    # Where the Board's sanction of lending to a related party was recorded, if the hold relies on one.
    referral = models.ForeignKey("Referral", models.PROTECT, null=True, related_name="holds")

    class Meta:
        db_table = "exposures_hold"
        ordering = ["-id"]
        indexes = [models.Index(fields=["lender"], condition=Q(state__in=LIVE), name="holds_live")]
        constraints = [
            models.UniqueConstraint(fields=["lender", "reference"], name="one_hold_for_a_reference"),
            models.UniqueConstraint(
                fields=["referral"], condition=Q(state__in=(*LIVE, "booked")), name="one_hold_for_a_resolution"
            ),
            models.CheckConstraint(
                condition=Q(state__in=LIVE, ended_at__isnull=True) | ~Q(state__in=LIVE) & Q(ended_at__isnull=False),
                name="hold_ends_when_it_says",
            ),
        ]
        triggers = [
            kept_forever(),
            # A booked hold can still change, because the book can be corrected. A released or expired hold is final.
            pgtrigger.Protect(
                name="hold_ends_once",
                operation=pgtrigger.Update,
                condition=pgtrigger.Condition(
                    "OLD.ended_at IS NOT NULL AND NOT (OLD.state = 'booked'"
                    " AND (NEW.ended_at IS NULL OR NEW.state = 'booked' AND NEW.ended_at = OLD.ended_at))"
                ),
            ),
        ]

    def __str__(self) -> str:
        return str(self.reference)

    @property
    def proposal(self) -> Proposal:
        return proposal_from(self.inputs)

    @property
    def reservation(self) -> proposals.Hold:
        expires_on = self.expires_on if self.state == self.State.HELD else None
        matches = frozenset((source, facility_id) for source, facility_id in self.matches)
        opening = {(source, id_): Size(*map(Decimal, size)) for source, id_, *size in self.opening_sizes}
        return proposals.Hold(self.reference, self.proposal.items, expires_on, self.officer.username, matches, opening)

    @property
    def sanction_in_words(self) -> str:
        by, on = (
            f"by {self.authority}" * bool(self.authority),
            self.sanctioned_on and f"on {long_date(self.sanctioned_on)}",
        )
        parts = [each for each in (by, on, f"({self.sanction_reference})" * bool(self.sanction_reference)) if each]
        return " ".join(["Sanctioned", *parts]) if parts else ""

    @property
    def seen_at(self) -> datetime:
        """The moment at which the book was known as the officer saw it."""
        return min(self.placed_at, self.book_known_at or self.placed_at)

    @property
    def placed_on(self) -> date:
        return timezone.localdate(self.placed_at)


class Referral(models.Model):
    """A proposal that needs the Board. It is settled by the Board's refusal, or by its resolution once approved."""

    referred = models.OneToOneField(Check, models.PROTECT, related_name="referral")
    referred_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    referred_at = models.DateTimeField(auto_now_add=True)
    note = models.TextField(blank=True)
    resolution = models.TextField(blank=True)
    declined = models.BooleanField(default=False)
    # Whether the resolution sanctions lending to a related party above the threshold.
    lifts_threshold = models.BooleanField(default=False, db_default=False)
    # If so, the first day on which no new reservation can rely on it.
    lapses_on = models.DateField(null=True)
    approval = models.ForeignKey(Approval, models.PROTECT, null=True, related_name="+")

    class Meta:
        db_table = "exposures_referral"
        ordering = ["-id"]
        triggers = [kept_forever()]

    def __str__(self) -> str:
        return f"Referral of check {self.referred_id}"

    @property
    def state(self) -> str:
        """One of "open", "declined", "awaiting_approval" and "resolved"."""
        if self.declined:
            return "declined"
        if self.approval is None:
            return "resolved" if self.resolution else "open"
        return {"waiting": "awaiting_approval", "approved": "resolved"}.get(self.approval.state, "open")

    @property
    def has_lapsed(self) -> bool:
        return self.lapses_on is not None and self.lapses_on <= today_in_india()


class HeldOverDoubt(models.Model):
    """Records that a hold or sanction was requested despite a material doubt. The check's answer has the doubts."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+")
    asked_on = models.OneToOneField(Check, models.PROTECT, related_name="held_over")
    reference = code_field()
    reason = models.TextField(blank=True)
    granted = models.BooleanField()

    class Meta:
        db_table = "exposures_heldoverdoubt"
        triggers = [append_only()]

    def __str__(self) -> str:
        return str(self.reference)
