from django.contrib.postgres.fields import ArrayField
from django.db import models

from controls.models import Approval, Lender
from controls.models.versions import append_only, code_field, money_field
from controls.rows import from_json
from norms.book.rows import Link
from norms.groups.interdependence import Finding


class AboutPair(models.Model):
    """`kind` is duplicate or connection. `keys` name the pieces of evidence."""

    lender = models.ForeignKey(Lender, models.PROTECT, db_index=False, related_name="+")
    kind = models.TextField()
    one = code_field()
    other = code_field()
    keys = ArrayField(models.TextField())

    class Meta:
        abstract = True


class Suggestion(AboutPair):
    """A suggestion as the last search found it. It lasts only as long as its evidence does."""

    one_name = models.TextField()
    other_name = models.TextField()
    evidence = ArrayField(models.TextField())
    strength = models.SmallIntegerField()
    # The link that the evidence suggests, if the evidence shows the link's direction.
    pointer = models.JSONField(null=True)
    # The scope of the party or group that the two parties would form.
    scope = models.TextField()
    status = models.TextField()
    exposure = money_field()
    headroom = money_field()
    lost = money_field()
    # If other suggestions chain on from this pair: all their parties, and their status and exposure as one group.
    circle = ArrayField(models.TextField())
    circle_status = models.TextField(blank=True)
    circle_exposure = money_field(null=True)
    # What a person has done about the suggestion since the last search: requested a change, or made one.
    approval = models.ForeignKey(Approval, models.PROTECT, null=True, related_name="+")
    acted_on = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lender", "one", "other", "kind"], name="one_suggestion_a_pair")]
        indexes = [
            models.Index(fields=["lender", "other"], name="suggestion_other"),
            models.Index(fields=["lender", "-lost", "-strength", "id"], name="suggestion_gravest"),
        ]

    def __str__(self) -> str:
        return f"{self.one_name} and {self.other_name}"

    @property
    def link(self) -> Link | None:
        link: Link | None = from_json(Link, self.pointer)
        return link


class Rebuttal(AboutPair):
    """A person's "no" to a suggestion or other doubt. It holds until there is evidence beyond `keys`.

    Its fields are those of a norms.doubts.Ground, with `kind` for the topic.
    """

    reason = models.TextField()
    made_by = models.TextField()
    made_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["lender", "one", "other"], name="rebuttal_pair")]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"{self.one} and {self.other}: {self.reason}"


class Search(models.Model):
    """When a lender's book was last searched, and whether another search is due."""

    lender = models.OneToOneField(Lender, models.PROTECT, primary_key=True, related_name="+")
    # When the last search read the book, and the latest change that it saw.
    read_at = models.DateTimeField(null=True)
    last_change = models.BigIntegerField(null=True)
    asked_at = models.DateTimeField(null=True)
    busy_until = models.DateTimeField(null=True)
    rests_until = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Search of {self.read_at}"


class ParentFile(models.Model):
    """An upload of GLEIF's relationship file. Only the latest one's rows are kept."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+")
    name = models.TextField()
    relationships = models.IntegerField()
    # How many counterparties the file gave a parent when it was uploaded.
    matched = models.IntegerField()
    made_by = models.TextField()
    made_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name


class Parentage(models.Model):
    lender = models.ForeignKey(Lender, models.DO_NOTHING, db_constraint=False, related_name="+")
    child = code_field()
    parent = code_field()
    ultimate = models.BooleanField()

    def __str__(self) -> str:
        return f"{self.child} under {self.parent}"


class Review(models.Model):
    """A review of one party against the tests of economic interdependence."""

    lender = models.ForeignKey(Lender, models.PROTECT, db_index=False, related_name="+")
    counterparty_id = code_field()
    reviewed_on = models.DateField()
    answers = models.JSONField()
    note = models.TextField()
    made_by = models.TextField()
    made_at = models.DateTimeField(auto_now_add=True)
    # The approval request for the links that the review found, if they needed a second person.
    approval = models.ForeignKey(Approval, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-reviewed_on", "-id"]
        indexes = [models.Index(fields=["lender", "counterparty_id"], name="review_party")]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"{self.counterparty_id} on {self.reviewed_on}"

    @property
    def findings(self) -> list[Finding]:
        return [Finding(**each) for each in self.answers]

    @property
    def found_dependence(self) -> bool:
        return any(each.other_id for each in self.findings)
