from django.db import models
from django.db.models import Q

from controls.models import Lender
from controls.models.versions import code_field


class Spelling(models.Model):
    """An index entry: a present or former name of a party or declared group, as norms.identity.likeness spells it."""

    lender = models.ForeignKey(Lender, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    scope = models.TextField()
    code = code_field()
    forwards = code_field()
    backwards = code_field()
    first_word = code_field(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["lender", "scope", "forwards", "code"], name="spelling_forwards")
        ]
        indexes = [
            models.Index(fields=["lender", "scope", "backwards"], name="spelling_backwards"),
            models.Index(fields=["lender", "scope", "first_word"], condition=~Q(first_word=""), name="spelling_first"),
        ]

    def __str__(self) -> str:
        return f"{self.scope} {self.code} as {self.forwards}"
