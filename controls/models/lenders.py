import re

from django.contrib.auth.models import AbstractUser
from django.contrib.postgres.fields import ArrayField
from django.db import models


class Lender(models.Model):
    name = models.CharField(max_length=200, unique=True)
    parent = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="members")
    # Set on the lender that stands for a parent's consolidated book.
    consolidates = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="+")
    pan = models.CharField(max_length=10, blank=True)
    # Only the operator changes this, from the command line.
    second_approval = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def prefix(self) -> str:
        """Goes before its ids in a consolidated book."""
        return f"L{self.pk}/"

    @staticmethod
    def is_prefixed(id_: str) -> bool:
        return bool(re.match(r"L\d+/", id_))

    @property
    def consolidated(self) -> "Lender | None":
        """The consolidated book that it is part of, as parent or member."""
        return Lender.objects.filter(models.Q(consolidates=self) | models.Q(consolidates__members=self)).first()

    @property
    def constituents(self) -> list["Lender"]:
        """A consolidated book's parent and members."""
        return [self.consolidates, *self.consolidates.members.all()] if self.consolidates else []


class Role(models.TextChoices):
    CREDIT = "credit"
    RISK = "risk"
    BOARD = "board"
    AUDITOR = "auditor"
    ADMIN = "admin"


class User(AbstractUser):
    roles = ArrayField(models.CharField(max_length=10, choices=Role), default=list)
    lenders = models.ManyToManyField(Lender, related_name="users", blank=True)
    # Someone else has seen it, so it must be changed when it is next used.
    password_is_temporary = models.BooleanField(default=False, db_default=False)
    # Their authenticator app did not survive a restore.
    must_set_up_two_step = models.BooleanField(default=False, db_default=False)
