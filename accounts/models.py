from django.contrib.postgres.fields import ArrayField
from django.db import models

from controls.models import Lender, User


class Token(models.Model):
    """An API token. Only its hash is kept. With a `feed_source` it may do nothing but load that source."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    feed_source = models.CharField(max_length=100, blank=True)
    # Its user's lenders when it was issued. One that the operator issued before they had any follows its user.
    lender_ids = ArrayField(models.BigIntegerField(), null=True)
    prefix = models.CharField(max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    last_used_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    @property
    def lenders(self) -> models.QuerySet[Lender]:
        given = self.user.lenders.all()
        return given if self.lender_ids is None else given.filter(pk__in=self.lender_ids)


class SpareKey(models.Model):
    """The key to a user's two-step secrets, locked with their password. See `accounts.sealing`."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    locked = models.TextField()
    salt = models.TextField()
    iterations = models.IntegerField()
    # Digests that tell when the password or the installation's secret key has changed since.
    password_stamp = models.TextField()
    key_stamp = models.TextField()

    def __str__(self) -> str:
        return f"Spare key of {self.user}"


class Invitation(models.Model):
    """A user who has yet to choose a password. Only the hash of their link's key is kept."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True)
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()
    # Set on the invitations that set-up made, when there was no administrator to renew them.
    set_up_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return f"Invitation of {self.user}"
