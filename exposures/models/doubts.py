"""Doubts that cannot be worked out again from the book: those about a file, and holds placed over one."""

from django.db import models

from controls.models import Lender, Load
from controls.models.versions import append_only, code_field, money_field
from exposures.models.desk import Check


class UploadDoubt(models.Model):
    """A norms.doubts.Doubt about a load's file, as JSON. What it supposes of each party is in its `parts`."""

    load = models.ForeignKey(Load, models.PROTECT, related_name="doubts")
    key = models.TextField()
    doubt = models.JSONField()

    def __str__(self) -> str:
        return self.key


class UploadDoubtPart(models.Model):
    """One party's share of a supposition, so that a check reads only those of its own group."""

    doubt = models.ForeignKey(UploadDoubt, models.CASCADE, db_index=False, related_name="parts")
    party = code_field()
    group = code_field(blank=True)
    amount = money_field()
    supposing = models.JSONField()

    class Meta:
        indexes = [
            models.Index(fields=["doubt", "party"], name="doubt_part_party"),
            models.Index(fields=["doubt", "group"], condition=~models.Q(group=""), name="doubt_part_group"),
            models.Index(fields=["doubt", "-amount"], name="doubt_part_largest"),
        ]

    def __str__(self) -> str:
        return str(self.party)


class HeldOverDoubt(models.Model):
    """A hold or a sanction that was asked for over a material doubt. The doubts are in its check's answer."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+")
    asked_on = models.OneToOneField(Check, models.PROTECT, related_name="held_over")
    reference = code_field()
    reason = models.TextField(blank=True)
    granted = models.BooleanField()

    class Meta:
        triggers = [append_only()]

    def __str__(self) -> str:
        return str(self.reference)
