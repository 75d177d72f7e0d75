"""Second approval and the audit trail."""

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q

from controls.models.lenders import Lender, User
from controls.models.versions import append_only, kept_forever


class Approval(models.Model):
    class State(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        VOID = "void"

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="approvals")
    # The name under which an app registered the operation, and that operation's arguments.
    kind = models.TextField()
    payload = models.JSONField()
    title = models.TextField()
    reason = models.TextField(blank=True)
    # The parties that the request affects; empty if it affects the whole book.
    parties = ArrayField(models.TextField(), default=list)
    # A digest of the rows that the request would edit, as they were when it was made.
    fingerprint = models.TextField()
    requested_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    requested_at = models.DateTimeField(auto_now_add=True)
    state = models.TextField(choices=State, default=State.WAITING)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["lender"], condition=Q(state="waiting"), name="approvals_waiting")]
        constraints = [
            models.CheckConstraint(
                condition=~Q(state="approved") | Q(decided_by__isnull=False) & ~Q(decided_by=F("requested_by")),
                name="approved_by_another",
            )
        ]
        triggers = [
            kept_forever(),
            pgtrigger.ReadOnly(name="request_is_fixed", exclude=["state", "decided_by", "decided_at", "note"]),
            pgtrigger.Protect(
                name="decided_once", operation=pgtrigger.Update, condition=~pgtrigger.Q(old__state="waiting")
            ),
        ]

    def __str__(self) -> str:
        return self.title


class AuditEntry(models.Model):
    number = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField()
    lender = models.ForeignKey(Lender, models.PROTECT, null=True, related_name="+")
    actor = models.TextField()
    action = models.TextField()
    subject = models.TextField()
    before = models.JSONField(null=True)
    after = models.JSONField(null=True)
    reason = models.TextField(blank=True)
    request_id = models.TextField()
    # SHA-256 of the previous entry's digest and all of the above.
    digest = models.TextField()

    class Meta:
        ordering = ["-number"]
        triggers = [
            append_only(),
            pgtrigger.Trigger(
                name="never_emptied",
                level=pgtrigger.Statement,
                when=pgtrigger.Before,
                operation=pgtrigger.Truncate,
                func="RAISE EXCEPTION 'The audit trail cannot be emptied';",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.number}: {self.action} {self.subject}"


class AuditHead(models.Model):
    """The end of the audit chain, stored so that removing the last entries can be detected."""

    number = models.BigIntegerField()
    digest = models.TextField()

    class Meta:
        triggers = [kept_forever()]

    def __str__(self) -> str:
        return f"{self.number}:{self.digest}"
