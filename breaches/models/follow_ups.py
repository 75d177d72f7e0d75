"""What risk staff record about a breach. The breach itself is derived from the book, and nobody edits it."""

from datetime import date
from typing import NamedTuple

from django.db import models
from django.db.models.functions import Now

from breaches.models.register import Breach
from controls.models.versions import append_only


class FollowUp(NamedTuple):
    owner: str = ""
    plan: str = ""
    target_date: date | None = None
    rbi_reported_on: date | None = None
    rbi_reference: str = ""
    board_noted_on: date | None = None
    board_reference: str = ""


class FollowUpVersion(models.Model):
    """The whole follow-up as one person saved it. A breach's latest version is the current one."""

    breach = models.ForeignKey(Breach, models.PROTECT, related_name="follow_ups")
    owner = models.TextField(blank=True)
    plan = models.TextField(blank=True)
    target_date = models.DateField(null=True)
    rbi_reported_on = models.DateField(null=True)
    rbi_reference = models.TextField(blank=True)
    board_noted_on = models.DateField(null=True)
    board_reference = models.TextField(blank=True)
    reason = models.TextField(blank=True)
    recorded_by = models.TextField()
    recorded_at = models.DateTimeField(db_default=Now())

    class Meta:
        db_table = "exposures_followupversion"
        ordering = ["id"]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"Follow-up of breach {self.breach_id}"

    @property
    def row(self) -> FollowUp:
        return FollowUp._make(getattr(self, name) for name in FollowUp._fields)
