"""What each load and each edit by hand said. The version tables are worked out from these."""

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from controls.models.lenders import Lender
from controls.models.versions import Change, append_only, code_field


class IdRangesField(models.Field[object, object]):
    """A set of ids kept as runs, so that a file which repeats yesterday's takes almost no room."""

    def db_type(self, connection: object) -> str:
        return "int8multirange"


class Wording(models.Model):
    """A stored norms.statements.fold.Words: what was said about one record. Repeats share one row."""

    lender = models.ForeignKey(Lender, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    table = code_field()
    key = code_field()
    digest = models.UUIDField()
    words = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lender", "table", "key", "digest"], name="one_wording")]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"Of {self.key} in the {self.table}"


class Statement(models.Model):
    """What one change said about one table, as of one date. It counts unless its load is reversed."""

    class Kind(models.TextChoices):
        FULL = "full"
        PARTIAL = "partial"
        BY_HAND = "by_hand"

    change = models.ForeignKey(Change, models.PROTECT, related_name="statements")
    lender = models.ForeignKey(Lender, models.PROTECT, db_index=False, related_name="+")
    # For memberships, "memberships:" and the table that stated them.
    table = models.TextField()
    source = code_field()
    as_of = models.DateField()
    kind = models.TextField(choices=Kind)
    wordings = IdRangesField(default="{}")
    # A load's facilities and trades are too many to store twice, so they are read back from the versions of its date,
    # as known when it was recorded. A statement that is not full lists their refs here.
    refs = ArrayField(models.TextField(), default=list)

    class Meta:
        indexes = [models.Index(fields=["lender", "table", "as_of"], name="statements_by_date")]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"The {self.table} of change {self.change_id}"

    @property
    def and_earlier(self) -> Q:
        """Statements count by date, and then in order of arrival. One that is not stored yet arrives last."""
        return Q(as_of__lte=self.as_of) & ~Q(as_of=self.as_of, pk__gt=self.pk) if self.pk else Q(as_of__lte=self.as_of)
