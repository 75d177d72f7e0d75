from uuid import uuid4

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now

from controls.models import Lender, User
from controls.models.versions import append_only


class Alert(models.Model):
    """One change of state. A lender's are raised by one writer at a time, so their ids rise in order of commit."""

    uid = models.UUIDField(default=uuid4)
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="alerts", db_index=False)
    kind = models.TextField()
    # Identifies the change, so that its alert is never raised twice.
    key = models.TextField()
    title = models.TextField()
    text = models.TextField()
    # The page that the alert is about.
    path = models.TextField()
    facts = models.JSONField()
    # A hold's officer, or a request's author.
    person = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    raised_at = models.DateTimeField(db_default=Now())

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["lender", "id"], name="alerts_in_order")]
        constraints = [models.UniqueConstraint(fields=["lender", "key"], name="one_alert_for_a_change")]
        triggers = [append_only()]

    def __str__(self) -> str:
        return self.title


class Subscription(models.Model):
    """One user's choices for one lender, and how far they have read. With no choice made, their roles decide."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+")
    shown = ArrayField(models.TextField(), null=True)
    mailed = ArrayField(models.TextField(), null=True)
    read_up_to = models.BigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "lender"], name="one_subscription")]

    def __str__(self) -> str:
        return f"{self.user} at {self.lender}"


class Webhook(models.Model):
    """A webhook with no lender receives every lender's alerts."""

    url = models.TextField()
    secret = models.TextField()
    lender = models.ForeignKey(Lender, models.PROTECT, null=True, related_name="+")
    kinds = ArrayField(models.TextField())
    added_at = models.DateTimeField(auto_now_add=True)
    removed_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Webhook {self.pk}"


class Message(models.Model):
    """The outbox: one mail to a user or post to a webhook. It stays until it is sent or has no recipient left."""

    # The same on every attempt, so that a receiver can drop a repeat.
    uid = models.UUIDField(default=uuid4)
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+", db_index=False)
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    webhook = models.ForeignKey(Webhook, models.PROTECT, null=True, related_name="messages")
    subject = models.TextField()
    body = models.TextField()
    queued_at = models.DateTimeField(db_default=Now())
    due_at = models.DateTimeField(db_default=Now())
    failures = models.IntegerField(default=0)
    last_error = models.TextField(blank=True)
    sent_at = models.DateTimeField(null=True)
    dropped_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["webhook", "due_at", "id"], condition=Q(sent_at=None, dropped_at=None), name="unsent")
        ]
        constraints = [
            models.CheckConstraint(condition=Q(user=None) ^ Q(webhook=None), name="message_has_one_destination")
        ]

    def __str__(self) -> str:
        return self.subject
