import re

from django.contrib.auth.models import AbstractUser
from django.contrib.postgres.fields import ArrayField
from django.db import models

from controls.prepared import instances


class Lender(models.Model):
    name = models.CharField(max_length=200, unique=True)
    parent = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="members")
    # Set only on the lender row that represents a parent's consolidated book.
    consolidates = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="+")
    pan = models.CharField(max_length=10, blank=True)
    second_approval = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)
    # The norms.rulebook.edition under which its figures are stored, or are queued to be worked out.
    edition = models.TextField(blank=True, db_default="")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def prefix(self) -> str:
        """The prefix that this lender's ids take in a consolidated book."""
        return f"L{self.pk}/"

    @staticmethod
    def is_prefixed(id_: str) -> bool:
        return bool(re.match(r"L\d+/", id_))

    @property
    def consolidated(self) -> "Lender | None":
        """The consolidated book that this lender is part of, as parent or member."""
        where = "consolidates_id IN (%(id)s, (SELECT parent_id FROM controls_lender WHERE id = %(id)s)) ORDER BY id"
        return next(iter(instances(Lender, where, {"id": self.pk})), None)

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
    # True if someone else has seen the password, so the user must change it at the next sign-in.
    password_is_temporary = models.BooleanField(default=False, db_default=False)
    # True if the user's authenticator app was lost in a restore.
    must_set_up_two_step = models.BooleanField(default=False, db_default=False)
