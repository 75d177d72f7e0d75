"""What people did by hand to a source's links, and which of it a load must leave standing.

A finding confirms, rebuts or ends a link. It answers what the source said, and so holds while the source says the same.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Q

from controls.models import Change, Lender, Statement
from controls.queries import standing_loads
from controls.staging import Stage
from exposures.edits import link_in_words
from groups.models import LinkVersion
from norms.book import Link


class Correction(NamedTuple):
    ref: str
    title: str
    start: date
    until: date
    # None where the link was ended.
    row: Link | None
    # What the source said, where this is a finding and the source has said nothing else since.
    answers: Link | None
    made_at: datetime

    def outlasts(self, stated: Link | None) -> bool:
        return self.answers is not None and agree(self.answers, stated)


class Fates(NamedTuple):
    """In words, the corrected links that a load left standing, and those that it undid."""

    kept: Sequence[str] = ()
    undone: Sequence[str] = ()


def agree(one: Link | None, other: Link | None) -> bool:
    """The wording of a reason is no news."""
    return (one and one._replace(reason="")) == (other and other._replace(reason=""))


def is_finding(said: object, decided: Link | None) -> bool:
    if not isinstance(said, Link):
        return False
    return decided is None or (
        decided.start == said.start and (decided.status, decided.until) != (said.status, said.until)
    )


def corrections_to(lender: Lender, source: str, day: date) -> list[Correction]:
    """Those in force on any date, as a load for this day finds them."""
    by_hand = Change.objects.filter(lender=lender, load=None).values_list("recorded_at", flat=True)
    links = LinkVersion.objects.filter(lender=lender, source=source)
    edited = links.filter(Q(superseded_at__in=by_hand) | Q(recorded_at__in=by_hand)).values("ref")
    histories = defaultdict(list)
    for version in links.filter(ref__in=edited).select_related("change__load").order_by("valid_from"):
        histories[version.ref].append(version)
    if not histories:
        return []
    # An edit to a link's start moves it to another ref, which is not to end it.
    moves = {min(version.recorded_at for version in versions) for versions in histories.values()}
    endings = set(by_hand) - moves
    found = [each for versions in histories.values() for each in (*_changed(versions), *_ended(versions, endings))]
    last = standing_loads(lender, source, "links").filter(partial=False, as_of__lte=day).order_by("as_of", "pk").last()
    if last is None:
        return found
    repeated = {ref for each in last.change.statements.filter(table="links") for ref in each.refs}
    return [
        each if each.made_at > last.change.recorded_at or each.ref in repeated else each._replace(answers=None)
        for each in found
    ]


def _changed(versions: Sequence[LinkVersion]) -> Iterator[Correction]:
    for version in (each for each in versions if each.superseded_at is None):
        if _edit_behind(version, versions):
            said = _said(version, versions)
            answers = said if is_finding(said, version.row) else None
            days = version.valid_from, version.valid_until
            yield Correction(
                version.ref, link_in_words(version.row), *days, version.row, answers, version.change.recorded_at
            )


def _ended(versions: Sequence[LinkVersion], endings: Collection[datetime]) -> Iterator[Correction]:
    """An ending leaves no version: only days that an edit took from one, and that none has now."""
    for version in versions:
        if (moment := version.superseded_at) and moment in endings:
            covering = (each for each in versions if each.superseded_at is None or each.recorded_at == moment)
            for days in _gaps(version.valid_from, version.valid_until, covering):
                yield Correction(version.ref, link_in_words(version.row), *days, None, _said(version, versions), moment)


def _gaps(start: date, until: date, covering: Iterable[LinkVersion]) -> Iterator[tuple[date, date]]:
    for version in covering:
        if start < (end := min(version.valid_from, until)):
            yield start, end
        start = max(start, version.valid_until)
    if start < until:
        yield start, until


def _edit_behind(version: LinkVersion, versions: Sequence[LinkVersion]) -> Change | None:
    """The change by hand that made it, or whose row a reversal put back."""
    load = getattr(version.change, "load", None)
    if load is None:
        return version.change
    same = (each.change for each in versions if load.undoes_id and each.pk < version.pk and each.row == version.row)
    return next((change for change in same if not hasattr(change, "load")), None)


def _said(version: LinkVersion, versions: Sequence[LinkVersion]) -> Link | None:
    """The source's own row, behind any number of edits."""
    while edit := _edit_behind(version, versions):
        replaced = [each for each in versions if each.superseded_at == edit.recorded_at]
        if not replaced:
            return None
        version = replaced[-1]
    row: Link = version.row
    return row


def spare_findings(change: Change, stage: Stage, source: str, start: date, until: date, partial: bool) -> Fates:
    """Under the lock, before the staged links are written from `start` to `until`."""
    corrections = corrections_to(change.lender, source, start)
    stated = stage.rows({each.ref for each in corrections})
    standing = [each for each in corrections if each.outlasts(stated.get(each.ref))]
    stage.spare([(each.ref, each.start, each.until) for each in standing])
    if standing and not partial:
        refs = sorted({each.ref for each in standing})
        Statement.objects.create(change=change, table="links", refs=refs, columns=[])
    kept, undone = set(), set()
    for each in (each for each in corrections if each.start < until and each.until > start):
        if each.outlasts(row := stated.get(each.ref)):
            kept.add(each.title)
        elif (row or not partial) and not agree(each.row, row):
            undone.add(each.title)
    return Fates(sorted(kept), sorted(undone))


def as_decided(lender: Lender, source: str, day: date, stated: Iterable[Link]) -> list[Link]:
    """A file's links as they would be stored for this day, with the findings that outlast it."""
    found = {each.ref: each for each in corrections_to(lender, source, day) if each.start <= day < each.until}
    pairs = ((link, found.get(LinkVersion.ref_of(link))) for link in stated)
    decided = (correction.row if correction and correction.outlasts(link) else link for link, correction in pairs)
    return [link for link in decided if link]
