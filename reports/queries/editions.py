"""Drafts and signed reports."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Max, Q, QuerySet

from controls.models import AuditEntry, Change, Lender
from exposures.models import FacilityVersion
from notation.dates import today_in_india
from reports.formats.data import hash_of, sha256
from reports.formats.files import FORMATS
from reports.models import Draft, SignedReport

# With more versions of facilities than this, a report takes longer than a page should.
LARGE_BOOK = 20_000
STANDINGS = {"stands": "Unchanged", "changed": "A correction would change it", "checking": "Being checked"}


def is_large(lender: Lender) -> bool:
    return FacilityVersion.objects.filter(lender=lender)[LARGE_BOOK:].exists()


def latest_change(lender: Lender) -> int:
    latest: int = lender.changes.aggregate(latest=Max("pk"))["latest"]
    return latest


def changes_reaching(lender: Lender | int, day: date) -> QuerySet[Change]:
    """The changes that can affect a report for this day. An ordinary load for a later month is not among them."""
    return Change.objects.filter(Q(backdating__since__lte=day) | Q(recorded_at__date__lte=day), lender=lender)


def state_of(lender: Lender, day: date) -> str:
    """Changes whenever a report's inputs do: the book, follow-ups, names, confirmations or today's date."""
    noted = AuditEntry.objects.filter(lender=lender, action__regex=r"^(breach\.followed_up|group\.|rule\.)")
    latest = (rows.aggregate(latest=Max("pk"))["latest"] for rows in (changes_reaching(lender, day), noted))
    return " ".join(map(str, (*latest, today_in_india())))


def current_draft(lender: Lender, kind: str, day: date, known_at: datetime | None) -> Draft | None:
    alike = Draft.objects.filter(lender=lender, kind=kind, as_of=day, known_at=known_at, state=state_of(lender, day))
    return alike.order_by("pk").first()


def signed_reports() -> QuerySet[SignedReport]:
    return SignedReport.objects.select_related("review").defer("content", *(f"{each}_file" for each in FORMATS))


def changes_since_review(report: SignedReport) -> QuerySet[Change]:
    return changes_reaching(report.lender_id, report.as_of).filter(pk__gt=report.review.change_id)


def standing_of(report: SignedReport) -> str:
    if report.review.differences:
        return "changed"
    return "checking" if changes_since_review(report).exists() else "stands"


def flagged(lender: Lender) -> QuerySet[SignedReport]:
    """Signed reports that a correction would change, and that no later sign-off for the same date has replaced."""
    mine = signed_reports().filter(lender=lender)
    latest = mine.values("kind", "as_of").annotate(latest=Max("pk")).values("latest")
    return mine.filter(pk__in=latest).exclude(review__differences=[])


def faults_of(report: SignedReport) -> Iterator[str]:
    """How the report differs from the hashes that the audit trail recorded when it was signed."""
    entry = AuditEntry.objects.filter(lender=report.lender_id, action="report.signed", after__id=report.pk).first()
    recorded = entry.after["hashes"] if entry and entry.after else {}
    for format_ in FORMATS:
        if not sha256(report.file(format_)) == report.hashes.get(format_) == recorded.get(format_):
            yield f"The {format_.upper()} of signed report {report.pk} does not match its hash."
    if not hash_of(report.document) == report.sha256 == recorded.get("json"):
        yield f"The content of signed report {report.pk} does not match its hash."
