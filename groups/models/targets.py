from django.db import models
from django.db.models import Q

from controls.models import Lender
from controls.models.versions import code_field, kept_forever


class Target(models.Model):
    """Our own key for a party, a group or a portfolio limit. `code` is the id that users know it by."""

    lender = models.ForeignKey(Lender, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    scope = models.TextField()
    code = code_field()
    # Set only for a group that risk staff have named.
    name = models.TextField(blank=True, db_default="")
    # Shared by all parties and declared groups that have ever been connected. Clusters merge, and never split.
    cluster = models.BigIntegerField(null=True, db_index=True)
    # A derived group is in its head's cluster. It may continue an earlier group whose head its own head took over.
    head = models.ForeignKey(
        "self", models.DO_NOTHING, null=True, db_constraint=False, db_index=False, related_name="+"
    )
    lineage = models.BigIntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["code", "lender", "scope"], name="one_target_for_a_code")]
        indexes = [models.Index(fields=["head"], condition=Q(head__isnull=False), name="derived_groups")]
        triggers = [kept_forever()]

    def __str__(self) -> str:
        return f"{self.scope} {self.code}"

    @property
    def line(self) -> int:
        """A key that stays the same for a derived group when its id changes."""
        return self.lineage or self.pk
