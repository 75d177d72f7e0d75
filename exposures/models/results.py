"""The results that the worker stores. All of them can be worked out again from the book."""

from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now

from controls.models import Change, Lender
from controls.models.versions import ExactField, code_field, money_field
from groups.models import Target


def _unchecked(to: type[models.Model], **options: Any) -> Any:
    """A foreign key with no constraint: targets and lenders are never deleted, and checking many rows is slow."""
    return models.ForeignKey(to, models.DO_NOTHING, db_constraint=False, related_name="+", **options)


class Pending(models.Model):
    """A cluster to recompute from `since`, once that day has come. With no target, all the lender's clusters."""

    lender = _unchecked(Lender, db_index=False)
    target = _unchecked(Target, null=True)
    since = models.DateField()
    # False where only limits have changed, so that the stored exposures still hold.
    remeasure = models.BooleanField()
    recorded_at = models.DateTimeField(db_default=Now())

    class Meta:
        indexes = [models.Index(fields=["lender", "since"], name="pending_due")]

    def __str__(self) -> str:
        return f"{self.target or 'the whole book'} since {self.since}"


class Backdating(models.Model):
    """A change that reaches back to a day before it was recorded."""

    change = models.OneToOneField(Change, models.PROTECT, primary_key=True, related_name="backdating")
    since = models.DateField()

    def __str__(self) -> str:
        return f"{self.change} since {self.since}"


class ExposureSpan(models.Model):
    """A party's or group's exposure over a run of days. The amounts are norms.exposure.sums.Sums."""

    lender = _unchecked(Lender, db_index=False)
    target = _unchecked(Target, db_index=False)
    valid_from = models.DateField()
    valid_until = models.DateField()
    name = models.TextField()
    members = ArrayField(models.TextField())
    # A party's share of the book-wide totals.
    tallies = models.JSONField()
    gross = money_field()
    exempt = money_field()
    offset = money_field()
    moved_out = money_field()
    exposure = money_field()
    addon_exposure = money_field()
    credit = money_field()
    credit_addon = money_field()
    shares = money_field()
    shares_addon = money_field()
    permitted = money_field()
    permitted_addon = money_field()

    class Meta:
        indexes = [
            models.Index(fields=["lender", "-exposure"], name="span_largest"),
            models.Index(fields=["target", "valid_until"], name="span_latest"),
        ]

    def __str__(self) -> str:
        return f"{self.name} from {self.valid_from}"


class CountedSpan(models.Model):
    """What a portfolio limit on each party, or on each group, counts for one of them over a run of days."""

    lender = _unchecked(Lender, db_index=False)
    target = _unchecked(Target, db_index=False)
    # The key of the total, up to the party's or group's id.
    key = code_field()
    valid_from = models.DateField()
    valid_until = models.DateField()
    amount = money_field()

    class Meta:
        indexes = [
            models.Index(fields=["lender", "key", "-amount"], name="counted_largest"),
            models.Index(fields=["target", "valid_until"], name="counted_latest"),
        ]

    def __str__(self) -> str:
        return f"{self.key} from {self.valid_from}"


class Total(models.Model):
    """How a book-wide total moved on one day. Its last move, on `date.max`, takes it back to zero."""

    lender = _unchecked(Lender, db_index=False)
    day = models.DateField()
    key = code_field()
    # Each worker adds to rows of its own.
    shard = models.SmallIntegerField()
    move = money_field()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lender", "day", "key", "shard"], name="one_move_a_day")]

    def __str__(self) -> str:
        return f"{self.key} on {self.day}"


class CarriedTotals(models.Model):
    """One day's book-wide totals as of the latest change, kept by writers while the worker has much to catch up on."""

    lender = models.OneToOneField(Lender, models.PROTECT, primary_key=True, related_name="+")
    day = models.DateField()
    change = models.ForeignKey(Change, models.PROTECT, related_name="+")
    totals = models.JSONField()

    def __str__(self) -> str:
        return f"Totals on {self.day}"


class Standing(models.Model):
    """Today's status and rank of a position, for sorting, filtering and counting."""

    target = models.OneToOneField(Target, models.DO_NOTHING, primary_key=True, db_constraint=False, related_name="+")
    lender = _unchecked(Lender, db_index=False)
    scope = code_field()
    code = code_field()
    name = models.TextField()
    # An index into norms.book.vocabulary.STATUSES, worst first.
    rank = models.SmallIntegerField()
    utilisation = ExactField()
    exposure = money_field()
    headroom = money_field()

    class Meta:
        indexes = [
            models.Index(fields=["lender", "rank", "-utilisation", "scope", "code"], name="standing_worst_first"),
            models.Index(fields=["lender", "scope", "-exposure"], name="standing_largest"),
        ]

    def __str__(self) -> str:
        return f"{self.scope} {self.code}"


class StatusChange(models.Model):
    """A change in a position's status today. A position with no exposure counts as within its limits."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+")
    target = _unchecked(Target)
    name = models.TextField()
    before = models.TextField()
    after = models.TextField()
    at = models.DateTimeField(db_default=Now())
    # A flag is needed because workers commit out of order, so the last id seen would skip some alerts.
    announced = models.BooleanField(db_default=False)

    class Meta:
        indexes = [models.Index(fields=["lender", "id"], condition=Q(announced=False), name="to_announce")]

    def __str__(self) -> str:
        return f"{self.name}: {self.before} to {self.after}"


class ExcessSpan(models.Model):
    """A run of days on which one ceiling was exceeded by the same amount."""

    lender = _unchecked(Lender)
    target = _unchecked(Target)
    valid_from = models.DateField()
    valid_until = models.DateField()
    source = models.TextField()
    measure = models.TextField()
    name = models.TextField()
    exposure = money_field()
    limit = money_field()

    def __str__(self) -> str:
        return f"{self.name} from {self.valid_from}"
