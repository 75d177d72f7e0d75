"""Preparing a report, signing it off, and finding out whether a correction would change it."""

import json
from contextlib import suppress
from datetime import date, datetime
from itertools import islice

from celery import current_app
from django.db import transaction
from django.utils import timezone
from kombu.exceptions import OperationalError

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Conflict, Invalid
from controls.locking import AUDIT_LOCK, snapshot, take_lock
from controls.models import Lender
from exposures.queries.positions import is_waiting
from norms.errors import CannotCalculate
from notation.dates import today_in_india
from reports.content.building import build_report
from reports.differences import Difference, differences
from reports.document import Document
from reports.formats.data import hash_of, sha256
from reports.formats.files import FORMATS, Signature, as_file
from reports.models import Draft, Review, SignedReport
from reports.queries.editions import changes_since_review, current_draft, is_large, latest_change, state_of

DIFFERENCES_KEPT = 200


def get_report(actor: Actor, lender: Lender, kind: str, day: date, known_at: datetime | None = None) -> Document | None:
    """Returns None while a worker prepares a large book's report, so ask again. For the operator, it waits instead."""
    require(actor, Right.READ_POSITIONS, lender)
    if actor.is_operator or not is_large(lender):
        return build_report(lender, kind, day, known_at)
    draft = current_draft(lender, kind, day, known_at)
    if draft is None:
        Draft.objects.create(lender=lender, kind=kind, as_of=day, known_at=known_at, state=state_of(lender, day))
        transaction.on_commit(_wake_a_worker)
    elif draft.problem:
        raise CannotCalculate(draft.problem)
    return draft.document if draft and draft.content else None


def _wake_a_worker() -> None:
    # If the broker is down, the next sweep finds the draft.
    with suppress(OperationalError, OSError):
        current_app.send_task("reports.tasks.sweep")


def prepare(draft: Draft) -> None:
    """Drops the draft if the book has changed since it was requested. Whoever still wants it asks again."""
    with snapshot():
        if draft.state != state_of(draft.lender, draft.as_of):
            draft.delete()
        elif not (draft.content or draft.problem or is_waiting(draft.lender)):
            try:
                draft.content = json.dumps(build_report(draft.lender, draft.kind, draft.as_of, draft.known_at))
            except CannotCalculate as reason:
                draft.problem = str(reason)
            draft.save()


def sign_off(
    actor: Actor, lender: Lender, kind: str, day: date, known_at: datetime | None = None, seen: str = "", note: str = ""
) -> SignedReport:
    """`seen` is the hash of the report that the signer read. A report with another hash is refused."""
    require(actor, Right.APPROVE, lender)
    if day > today_in_india():
        raise Invalid({"as_of": "A report for a future date cannot be signed off."})
    with snapshot():
        if is_waiting(lender):
            raise Conflict(
                "The figures are still being updated after the latest change. Sign off when that has finished."
            )
        document = get_report(actor, lender, kind, day, known_at)
        # A report that leaves out later corrections must still be compared with them.
        read = (lender.changes.filter(recorded_at__lte=known_at) if known_at else lender.changes).latest("pk")
    if document is None:
        raise Conflict("The book has changed, and this report is being prepared again. Read it before signing off.")
    if seen not in ("", digest := hash_of(document)):
        raise Conflict("This report has changed since you read it. Read it again before signing off.")
    signature = Signature(actor.name, timezone.now())
    files = {format_: as_file(document, format_, signature) for format_ in FORMATS}
    report = SignedReport(lender=lender, kind=kind, as_of=day, known_at=known_at, content=json.dumps(document))
    report.json_file, report.xlsx_file, report.pdf_file = files["json"], files["xlsx"], files["pdf"]
    report.sha256, report.hashes = digest, {format_: sha256(content) for format_, content in files.items()}
    report.signed_by, report.signed_at, report.note = *signature, note
    with transaction.atomic():
        take_lock(AUDIT_LOCK)
        if same := SignedReport.objects.filter(lender=lender, sha256=digest).only("signed_by").first():
            raise Conflict(f"{same.signed_by} has signed off this very report already, as number {same.pk}.")
        report.save()
        Review.objects.create(report=report, change=read)
        after = {"id": report.pk, "known_at": known_at, "hashes": report.hashes}
        audit.record(actor, lender, "report.signed", f"Report {report.pk}: {report}", after=after, reason=note)
    return report


def review(report: SignedReport) -> None:
    """Rebuilds and compares a signed report if a change affects its date, once the worker has caught up."""
    with snapshot():
        if not changes_since_review(report).exists() or is_waiting(report.lender):
            return
        change = latest_change(report.lender)
        try:
            afresh = build_report(report.lender, report.kind, report.as_of)
            found = list(islice(differences(report.document, afresh), DIFFERENCES_KEPT))
        except CannotCalculate as reason:
            found = [Difference("The whole report", str(reason), "calculated", "cannot be calculated")]
    with transaction.atomic():
        take_lock(AUDIT_LOCK)
        kept = Review.objects.get(report=report)
        if kept.change_id < change:
            was_flagged = bool(kept.differences)
            kept.change_id, kept.differences = change, [each._asdict() for each in found]
            kept.save()
            if bool(found) != was_flagged:
                action = "report.flagged" if found else "report.cleared"
                audit.record(Actor(None), report.lender, action, f"Report {report.pk}: {report}")
    report.review = kept
