"""A credit committee's lists, as they were checked."""

from django.db import models

from controls.models import Lender, User
from controls.models.versions import append_only, kept_forever
from norms.checks.committee import Listed, Verdicts
from sanctions.models import Check, Hold


class Agenda(models.Model):
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="agendas")
    officer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(auto_now_add=True)
    title = models.TextField(blank=True)
    # The list as it was pasted, and the unit of its amounts, so that it can be changed and checked again.
    pasted = models.TextField(blank=True)
    unit = models.TextField(blank=True)
    # What reading the list had to say: what was left out, and what was taken for what.
    warnings = models.JSONField(default=list)
    notes = models.JSONField(default=list)

    class Meta:
        ordering = ["-id"]
        triggers = [append_only()]

    def __str__(self) -> str:
        return self.title or f"List {self.pk}"


class AgendaItem(models.Model):
    agenda = models.ForeignKey(Agenda, models.PROTECT, related_name="items")
    number = models.IntegerField()
    purpose = models.TextField(blank=True)
    alone = models.OneToOneField(Check, models.PROTECT, related_name="agenda_item")
    # The answer that also counts the items above this one that fit, in the form of a check's `answer`.
    in_order = models.JSONField()
    hold = models.ForeignKey(Hold, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["agenda", "number"], name="one_item_for_a_number")]
        triggers = [kept_forever()]

    def __str__(self) -> str:
        return f"Item {self.number} of list {self.agenda_id}"

    @property
    def verdicts(self) -> Verdicts:
        listed = Listed(self.alone.proposal, self.alone.reference, self.purpose)
        return Verdicts(listed, self.alone.answer, self.in_order)
