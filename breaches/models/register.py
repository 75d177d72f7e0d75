"""The breach register."""

import pgtrigger
from django.db import models
from django.db.models import Q
from django.db.models.functions import Now

from controls.models import Lender
from controls.models.versions import kept_forever, money_field
from groups.models import Target


class Breach(models.Model):
    """Runs from the first day over a ceiling to the first day back within it. `source` is rule or policy."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="breaches")
    target = models.ForeignKey(Target, models.PROTECT, related_name="+")
    source = models.TextField()
    measure = models.TextField()
    name = models.TextField()
    opened_on = models.DateField()
    closed_on = models.DateField(null=True)
    # One of norms.limits.breaches.CAUSES.
    cause = models.TextField()
    peak_on = models.DateField()
    peak_exposure = money_field()
    peak_limit = money_field()
    peak_excess = money_field()
    recorded_at = models.DateTimeField(db_default=Now())
    # When a correction showed that the breach never happened, or was part of another breach.
    voided_at = models.DateTimeField(null=True)
    # When an upgrade that corrected a rule last found it, made it void, or moved its dates or its peak.
    restated_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "exposures_breach"
        ordering = ["-opened_on", "-id"]
        constraints = [
            models.CheckConstraint(condition=Q(peak_excess__gt=0), name="breach_has_an_excess"),
            models.CheckConstraint(condition=~Q(closed_on__lte=models.F("opened_on")), name="breach_lasts"),
        ]
        triggers = [kept_forever(), pgtrigger.ReadOnly(name="breach_keeps_its_ceiling", fields=["source", "measure"])]

    def __str__(self) -> str:
        return f"{self.name} from {self.opened_on}"
