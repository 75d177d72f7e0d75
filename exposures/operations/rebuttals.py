"""In the upper layer, only RBI can accept that a confirmed link does not connect its parties."""

from collections.abc import Iterable
from datetime import date, datetime

from controls.edits import Edit
from controls.errors import Invalid
from controls.models import Lender
from controls.models.versions import VersionQuerySet
from controls.queries import settings_of
from groups.models import LinkVersion
from norms.book.rows import Link
from norms.rulebook.citations import citation_in_words
from notation.dates import today_in_india


def vet_rebuttals_by_hand(lender: Lender, edits: Iterable[Edit]) -> None:
    links = [edit for edit in edits if isinstance(edit.row, Link)]
    confirmed = {edit.old[:3] for edit in links if edit.old and _counts_as_confirmed(lender, edit.old)}
    for edit in links:
        if edit.new and edit.new[:3] in confirmed and edit.new.status == "rebutted":
            _require_acceptance(lender, edit.new, edit.effective, "Give the reference of RBI's letter.")


def vet_rebuttals_loaded(lender: Lender, known_before: datetime) -> None:
    """Looks at the links as they now stand, so that a reversal and a link given a new start are caught too."""
    advice = "Give its letter in the column rbi_reference, or first choose Not connected on the link's page."
    for new in LinkVersion.objects.known().filter(lender=lender, status="rebutted", recorded_at__gt=known_before):
        replaced = _alike(lender, new.row).known(known_before).exclude(superseded_at=None)
        for old in (old for old in replaced if _overlap(old, new) and _was_confirmed(old)):
            _require_acceptance(lender, new.row, max(_days_in_force(each)[0] for each in (old, new)), advice)


def _alike(lender: Lender, link: Link) -> VersionQuerySet[LinkVersion]:
    return LinkVersion.objects.filter(lender=lender, from_id=link.from_id, kind=link.kind, to_id=link.to_id)


def _counts_as_confirmed(lender: Lender, link: Link) -> bool:
    if link.status != "suspected":
        return link.status == "confirmed"
    return any(_was_confirmed(each) for each in _alike(lender, link).known() if each.row == link)


def _was_confirmed(version: LinkVersion) -> bool:
    """A link that was made suspected after being confirmed still counts, or two steps would get round RBI."""
    if version.status != "suspected":
        return version.status == "confirmed"
    earlier = _alike(version.lender, version.row).filter(
        superseded_at=version.recorded_at, recorded_at__lt=version.recorded_at
    )
    return any(_overlap(each, version) and _was_confirmed(each) for each in earlier)


def _overlap(*versions: LinkVersion) -> bool:
    firsts, untils = zip(*map(_days_in_force, versions), strict=True)
    return bool(max(firsts) < min(untils))


def _days_in_force(version: LinkVersion) -> tuple[date, date]:
    return max(version.valid_from, version.start or date.min), min(version.valid_until, version.until or date.max)


def _require_acceptance(lender: Lender, link: Link, effective: date, advice: str) -> None:
    day = max(effective, today_in_india())
    rulebook = settings_of(lender, day).load_rulebook()
    rule = rulebook.on(max(day, rulebook.start)).applying("group.rebuttal_needs_rbi")
    if rule and not link.rbi_reference.strip():
        ends = f"from {link.from_id} to {link.to_id}"
        need = f"The link {ends} has been confirmed, so it can be marked as not connected only with RBI's acceptance"
        raise Invalid({"rbi_reference": f"{need} ({citation_in_words(rule.citation)}). {advice}"})
