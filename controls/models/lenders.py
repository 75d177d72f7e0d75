from django.contrib.auth.models import AbstractUser
from django.contrib.postgres.fields import ArrayField
from django.db import models


class Lender(models.Model):
    name = models.CharField(max_length=200, unique=True)
    parent = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="members")
    # Only the operator changes this, from the command line.
    second_approval = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Role(models.TextChoices):
    CREDIT = "credit"
    RISK = "risk"
    BOARD = "board"
    AUDITOR = "auditor"
    ADMIN = "admin"


class User(AbstractUser):
    roles = ArrayField(models.CharField(max_length=10, choices=Role), default=list)
    lenders = models.ManyToManyField(Lender, related_name="users", blank=True)
