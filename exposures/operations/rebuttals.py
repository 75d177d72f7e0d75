"""In the upper layer, only RBI can accept that a confirmed link does not connect its parties."""

from collections.abc import Iterable
from datetime import date, datetime

from controls.edits import Edit
from controls.errors import Invalid
from controls.models import Lender
from controls.queries import settings_of
from groups.models import LinkVersion
from norms.book.rows import Link
from norms.rulebook.citations import citation_in_words
from notation.dates import today_in_india


def vet_rebuttals_by_hand(lender: Lender, edits: Iterable[Edit]) -> None:
    links = [edit for edit in edits if isinstance(edit.row, Link)]
    confirmed = {edit.old[:3] for edit in links if edit.old and edit.old.status == "confirmed"}
    for edit in links:
        if edit.new and edit.new[:3] in confirmed and edit.new.status == "rebutted":
            _require_acceptance(lender, edit.new, edit.effective, "Give the reference of RBI's letter.")


def vet_rebuttals_loaded(lender: Lender, known_before: datetime) -> None:
    """Looks at the links as they now stand, so that a reversal and a link given a new start are caught too."""
    versions = LinkVersion.objects.filter(lender=lender)
    for new in versions.known().filter(status="rebutted", recorded_at__gt=known_before):
        alike = versions.filter(from_id=new.from_id, kind=new.kind, to_id=new.to_id, status="confirmed")
        first, until = _days_in_force(new)
        for old_first, old_until in map(_days_in_force, alike.known(known_before).exclude(superseded_at=None)):
            if (day := max(first, old_first)) < min(until, old_until):
                advice = (
                    "Give its letter in the column rbi_reference, or first choose Not connected on the link's page."
                )
                _require_acceptance(lender, new.row, day, advice)


def _days_in_force(version: LinkVersion) -> tuple[date, date]:
    return max(version.valid_from, version.start or date.min), min(version.valid_until, version.until or date.max)


def _require_acceptance(lender: Lender, link: Link, effective: date, advice: str) -> None:
    day = max(effective, today_in_india())
    rulebook = settings_of(lender, day).load_rulebook()
    rule = rulebook.on(max(day, rulebook.start)).applying("group.rebuttal_needs_rbi")
    if rule and not link.rbi_reference.strip():
        ends = f"from {link.from_id} to {link.to_id}"
        need = f"The confirmed link {ends} can be marked as not connected only with RBI's acceptance"
        raise Invalid({"rbi_reference": f"{need} ({citation_in_words(rule.citation)}). {advice}"})
