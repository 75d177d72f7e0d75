"""What an upgrade's corrected rules did to a lender's stored figures."""

from django.db import models
from django.db.models import Q

from controls.models import Change, Lender
from controls.models.versions import code_field, money_field


class Recalculation(models.Model):
    """All of a lender's history, worked out again under a new norms.rulebook.edition."""

    change = models.OneToOneField(Change, models.PROTECT, primary_key=True, related_name="+")
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="recalculations")
    edition = models.TextField()
    # The day that the stored standings were of.
    compared_on = models.DateField()
    # The first day whose stored results were waiting for some other change. Only the correction moves earlier ones.
    settled_until = models.DateField()
    is_compared = models.BooleanField(default=False)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["change"]
        indexes = [models.Index(fields=["lender"], condition=Q(finished_at=None), name="recalculation_under_way")]

    def __str__(self) -> str:
        return f"Recalculation under edition {self.edition}"


class Restatement(models.Model):
    """A position before and after a recalculation. A figure is null on a side where none was kept or calculated."""

    recalculation = models.ForeignKey(Recalculation, models.CASCADE, related_name="restatements", db_index=False)
    scope = code_field()
    code = code_field()
    name = models.TextField()
    status_before = models.TextField()
    status = models.TextField()
    exposure_before = money_field(null=True)
    exposure = money_field(null=True)
    headroom_before = money_field(null=True)
    headroom = money_field(null=True)

    class Meta:
        # They are stored gravest first.
        ordering = ["-recalculation_id", "id"]
        constraints = [models.UniqueConstraint(fields=["recalculation", "scope", "code"], name="restated_once")]

    def __str__(self) -> str:
        return f"{self.name}: {self.status_before} to {self.status}"
