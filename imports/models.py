import json
import re
from pathlib import Path

import pgtrigger
from django.conf import settings as installation
from django.db import models
from django.db.models.functions import Lower

from controls.models import Approval, Lender, Load, User
from controls.models.versions import kept_forever, money_field


def original_path(sha256: str) -> Path:
    return Path(installation.MEDIA_ROOT, "originals", sha256)


class FileTextEncoder(json.JSONEncoder):
    """For JSON that quotes a user's file. PostgreSQL can hold neither a NUL nor half of a surrogate pair."""

    def encode(self, o: object) -> str:
        text = json.dumps(o, ensure_ascii=False)
        return re.sub(r"(\\\\)|\\u0000|[\ud800-\udfff]", lambda found: found[1] or "\ufffd", text)


class SavedLayout(models.Model):
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="layouts")
    name = models.TextField()
    options = models.JSONField(encoder=FileTextEncoder)
    # The headings of the file that the layout was made for. They identify next month's file.
    headings = models.JSONField(default=list, encoder=FileTextEncoder)
    # The layout is applied automatically only to this source. The same headings may mean something else in another.
    source = models.TextField(blank=True, db_default="")
    saved_by = models.TextField()
    saved_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint("lender", Lower("name"), name="one_layout_of_a_name")]

    def __str__(self) -> str:
        return self.name


class Upload(models.Model):
    """A file waiting to be loaded, with its reading options. A reversal has no file, and names the load to undo."""

    class State(models.TextChoices):
        NEW = "new", "Not yet read"
        READING = "reading", "Being read"
        FAULTY = "faulty", "Has faults"
        READY = "ready", "Previewed"
        WAITING = "waiting", "Waiting for approval"
        STORING = "storing", "Being stored"
        STORED = "stored", "Stored"
        UNCHANGED = "unchanged", "Changed nothing"
        DISCARDED = "discarded", "Discarded"

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="uploads")
    file_name = models.TextField(blank=True)
    sha256 = models.TextField(blank=True)
    reverses = models.ForeignKey(Load, models.PROTECT, null=True, related_name="reversals")
    # A load of the same file under another date, which this one replaces.
    redates = models.ForeignKey(Load, models.PROTECT, null=True, related_name="redatings")
    source = models.TextField()
    as_of = models.DateField()
    partial = models.BooleanField(default=False)
    layout = models.JSONField(default=dict, encoder=FileTextEncoder)
    layout_name = models.TextField(blank=True)
    tier1 = money_field(null=True)
    owned_fund = money_field(null=True)
    # The settings that the upload changes from its date, namely the rulebook.
    settings = models.JSONField(default=dict)
    reason = models.TextField(blank=True)

    # Null when the operator made the upload.
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(auto_now_add=True)
    by_feed = models.BooleanField(default=False)
    request_id = models.TextField()
    # Whether the upload continues past its preview unattended, and whether its doubts have been answered.
    goes_on = models.BooleanField(default=False)
    confirmed = models.BooleanField(default=False)

    state = models.TextField(choices=State, default=State.NEW)
    progress = models.TextField(blank=True)
    # How many times processing has started since the author or approver last acted.
    attempts = models.PositiveSmallIntegerField(default=0, db_default=0)
    faults = models.JSONField(default=list, encoder=FileTextEncoder)
    preview = models.JSONField(default=dict, encoder=FileTextEncoder)
    approval = models.OneToOneField(Approval, models.PROTECT, null=True, related_name="upload")
    load = models.OneToOneField(Load, models.PROTECT, null=True, related_name="upload")

    class Meta:
        ordering = ["-id"]
        triggers = [
            kept_forever(),
            pgtrigger.Protect(
                name="stored_is_final", operation=pgtrigger.Update, condition=pgtrigger.Q(old__state="stored")
            ),
        ]

    def __str__(self) -> str:
        return f"Reversal of upload {self.reverses_id}" if self.reverses_id else self.file_name

    @property
    def path(self) -> Path:
        return original_path(self.sha256)

    @property
    def is_working(self) -> bool:
        return self.state in (self.State.READING, self.State.STORING)

    @property
    def outcome(self) -> str:
        """The upload's state, or how its request for approval ended."""
        if self.state == self.State.WAITING and self.approval:
            return str(self.approval.state)
        return str(self.state)

    @property
    def outcome_in_words(self) -> str:
        return dict(self.State.choices).get(self.outcome, self.outcome.capitalize())

    @property
    def is_open(self) -> bool:
        """Whether its author may still change it."""
        return self.state in (self.State.NEW, self.State.FAULTY, self.State.READY, self.State.WAITING)
