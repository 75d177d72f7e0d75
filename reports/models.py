import json

from django.db import models

from controls.models import Change, Lender
from controls.models.versions import append_only
from reports.document import KINDS, Document


class Edition(models.Model):
    """One report for a date, either as known at a given moment or as known now."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="+")
    kind = models.TextField()
    as_of = models.DateField()
    known_at = models.DateTimeField(null=True)
    # Text, because jsonb would reorder the keys and so change the hash.
    content = models.TextField(blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{KINDS[self.kind]} as of {self.as_of}"

    @property
    def title(self) -> str:
        return KINDS[self.kind]

    @property
    def document(self) -> Document:
        found: Document = json.loads(self.content)
        return found


class Draft(Edition):
    """A large book's report, which a worker prepares. It is kept only until the book changes."""

    # The state of the records when the report was requested.
    state = models.TextField()
    problem = models.TextField(blank=True)


class SignedReport(Edition):
    """The files are stored as they were signed, so that a later release cannot lay them out differently."""

    sha256 = models.TextField()
    json_file = models.BinaryField()
    xlsx_file = models.BinaryField()
    pdf_file = models.BinaryField()
    # The SHA-256 of each file, by format.
    hashes = models.JSONField()
    signed_by = models.TextField()
    signed_at = models.DateTimeField()
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-as_of", "-id"]
        constraints = [models.UniqueConstraint(fields=["lender", "sha256"], name="signed_once")]
        triggers = [append_only()]

    def file(self, format_: str) -> bytes:
        return bytes(getattr(self, f"{format_}_file"))


class Review(models.Model):
    """How a signed report differs from the same one made afresh, after every change up to `change`."""

    report = models.OneToOneField(SignedReport, models.PROTECT, primary_key=True, related_name="review")
    change = models.ForeignKey(Change, models.PROTECT, related_name="+")
    differences = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Review of report {self.report_id}"
