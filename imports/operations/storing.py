"""Reads an upload against the stored book, then stores it or rehearses storing it. Every upload comes here."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from django.db import transaction

from controls.access import Actor
from controls.edits import Edit
from controls.errors import Refused
from controls.models import Approval, Load
from controls.queries import Period, settings_of
from controls.statements.wordings import only_repeats
from exposures.operations import changes
from exposures.operations.loading import Delivery, Loaded, store
from exposures.queries.book import History, terms_on
from groups.models import MembershipVersion
from imports.models import Upload
from imports.operations import deliveries, previews, regrouping
from imports.operations.doubts import describe_doubts, past_of
from imports.operations.overtaking import refuse_if_overtaken
from imports.reader import BadBook, Layout, Options, Problem, Reading, read_book
from imports.reader.doubts.unread_columns import named_by_limits
from imports.reader.parsing.rows import Progress
from norms.errors import CannotCalculate
from notation.dates import today_in_india
from notation.printing import long_date

# Above this many facilities, the effect on positions is worked out only for a preview.
EFFECT_UP_TO = 50_000
_SAME = ("sha256", "partial", "tier1", "owned_fund", "settings")


class NeedsConfirmation(Refused):
    def __init__(self, doubts: list[str]) -> None:
        self.doubts = doubts
        super().__init__(" ".join(doubts))


class _ChangesNothing(Exception):
    pass


@dataclass
class Prepared:
    delivery: Delivery
    reading: Reading | None = None
    # The old memberships to end, for borrowers that have moved to another group.
    endings: Sequence[Edit] = ()


def is_repeat(upload: Upload) -> bool:
    """Whether file and options match the last load of this source and date. A repeat keeps later corrections."""
    last = Load.objects.filter(lender=upload.lender, source=upload.source, as_of=upload.as_of).order_by("pk").last()
    earlier = Upload.objects.filter(load=last, reverses=None, by_feed=upload.by_feed).first() if last else None
    if (
        earlier is None
        or upload.redates
        or upload.reverses
        or Layout.from_json(earlier.layout) != Layout.from_json(upload.layout)
    ):
        return False
    return all(getattr(earlier, name) == getattr(upload, name) for name in _SAME)


def prepare(upload: Upload, path: Path, progress: Progress) -> Prepared:
    """Raises BadBook. Takes no lock and writes nothing."""
    lender = upload.lender
    if upload.reverses:
        return Prepared(Delivery.reversing(upload.reverses))
    rulebook = settings_of(lender, upload.as_of)._replace(**upload.settings).load_rulebook()
    options = Options(Layout.from_json(upload.layout), upload.as_of, upload.tier1, upload.owned_fund, storing=True)
    day = max(upload.as_of, today_in_india())
    known = deliveries.stored_rows(lender, "counterparties", day)
    past = past_of(lender, upload.source, day, known)
    groups = MembershipVersion.objects.known().filter(lender=lender).values_list("group", flat=True).distinct()
    reading = read_book(
        path, options, rulebook, name=upload.file_name, known=known, groups=groups, past=past, progress=progress
    )
    reading, endings = regrouping.settle(upload, reading)
    return Prepared(deliveries.of_file(upload, reading), reading, endings)


def rehearse(actor: Actor, upload: Upload, prepared: Prepared) -> None:
    """Fills in the upload's preview and state, without saving it."""
    _run(actor, upload, prepared, None, rehearsal=True)


def commit(actor: Actor, upload: Upload, prepared: Prepared, approval: Approval | None = None) -> None:
    """Stores the book and saves the upload with it. Raises NeedsConfirmation, unless the upload is confirmed."""
    with transaction.atomic():
        _run(actor, upload, prepared, approval, rehearsal=False)
        if upload.load and prepared.endings and not actor.feed_source:
            changes.propose(actor, upload.lender, prepared.endings, f"Moved to another group by {upload.file_name}.")
        if upload.load or upload.pk:
            upload.save()


def _run(actor: Actor, upload: Upload, prepared: Prepared, approval: Approval | None, rehearsal: bool) -> None:
    def inspect(loaded: Loaded) -> None:
        refuse_if_overtaken(upload, loaded.load)
        if clashes := previews.clashes(loaded):
            raise BadBook(map(Problem, clashes))
        _describe(upload, prepared, loaded, rehearsal)
        untouched = not any(each.touched for each in loaded.written.values())
        if untouched and not (upload.reverses or upload.redates) and only_repeats(loaded.load):
            raise _ChangesNothing
        if upload.preview["doubts"] and not rehearsal and not upload.confirmed:
            raise NeedsConfirmation(upload.preview["doubts"])

    origin = f"{upload}." if upload.reverses else f"From {upload.file_name}, SHA-256 {upload.sha256}."
    reason = f"{upload.reason.rstrip('.')}. {origin}" if upload.reason else origin
    try:
        loaded = store(actor, upload.lender, prepared.delivery, reason, approval, inspect, rehearsal)
    except _ChangesNothing:
        upload.state = Upload.State.UNCHANGED
    else:
        upload.state, upload.load = (Upload.State.READY, None) if rehearsal else (Upload.State.STORED, loaded.load)
    upload.faults, upload.progress = [], ""


def changes_besides(actor: Actor, upload: Upload, delivery: Delivery) -> list[str]:
    """The tables that the upload would change. Nothing is stored."""
    written = store(actor, upload.lender, delivery, rehearse=True).written
    return sorted(table for table, each in written.items() if each.touched)


def _describe(upload: Upload, prepared: Prepared, loaded: Loaded, rehearsal: bool) -> None:
    reading, earlier = prepared.reading, upload.preview
    columns = reading.columns.get("facilities", ()) if reading else ()
    preview = upload.preview = previews.summary(loaded, upload.reverses is not None, columns)
    if reading:
        preview["notes"] = reading.notes
        describe_doubts(preview, loaded, reading)
        preview["warnings"] += previews.unused_capital(loaded, reading.book)
        if reading.titled_date not in (None, upload.as_of):
            preview["titled_date"] = str(reading.titled_date)
    try:
        terms = terms_on(upload.lender, max(upload.as_of, today_in_india()))
    except CannotCalculate as reason:
        preview["warnings"].append(f"There will be no positions yet. {reason}")
    else:
        if reading:
            unread = named_by_limits(reading.sheets.get("facilities", ()), terms.limits)
            more = (reading.scale_warning(terms.capital.base), *unread)
            preview["warnings"] += (each for each in more if each and each not in reading.warnings)
        day = upload.as_of
        if upload.redates and History(Period(upload.lender, day, day)).with_terms().terms_on(day) is None:
            preview["warnings"].append(f"No limits can be worked out on its new date, {long_date(upload.as_of)}.")
    size = max((each[when]["count"] for each in preview["totals"].values() for when in ("before", "after")), default=0)
    if not rehearsal and "effect" in earlier:
        preview["effect"] = earlier["effect"]
    elif rehearsal or size <= EFFECT_UP_TO:
        try:
            preview["effect"] = previews.effect(loaded, redating=upload.redates is not None)
        except CannotCalculate as reason:
            preview["warnings"].append(f"Its effect on the limits cannot be worked out. {reason}")
