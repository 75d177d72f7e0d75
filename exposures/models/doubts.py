"""Stored doubts about uploaded files. Unlike other doubts, they cannot be worked out again from the book."""

from django.db import models

from controls.models import Load
from controls.models.versions import code_field, money_field


class UploadDoubt(models.Model):
    """A norms.doubts.doubt.Doubt about a load's file, as JSON. `parts` holds what it supposes of each party."""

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
