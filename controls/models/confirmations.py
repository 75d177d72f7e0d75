from django.db import models
from django.db.models.functions import Now

from controls.models.lenders import Lender
from controls.models.versions import append_only


class Confirmation(models.Model):
    """An officer's word that a rulebook's value agrees with the regulator's text, or the withdrawal of that word."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="confirmations")
    key = models.TextField()
    # norms.rulebook.rules.Rule.fingerprint, and the value in words, as they were then.
    fingerprint = models.TextField()
    value = models.TextField()
    # The document and paragraph that were compared, or why it is withdrawn.
    note = models.TextField()
    withdrawn = models.BooleanField(default=False)
    recorded_by = models.TextField()
    recorded_at = models.DateTimeField(db_default=Now())

    class Meta:
        ordering = ["id"]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"{self.key}: {self.value}"
