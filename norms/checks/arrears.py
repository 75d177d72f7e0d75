"""Warnings that a proposal's borrower, or a member of its group, is overdue or non-performing."""

from collections.abc import Iterable, Iterator, Mapping

from norms.book.vocabulary import ASSET_CLASSES
from norms.exposure.book_totals import Totals
from norms.limits.ledger import Ledger
from norms.paise import Mask
from norms.prudential.asset_quality import is_classed
from norms.prudential.classification import CLASSES, NEVER, SUBSTANDARD, Classification

MOST_NAMED = 5


def _is_late(classes: Classification) -> Mask:
    return (classes.measured.counts & (classes.days_overdue > 0)) | classes.lacks_arrears


def arrears_warnings(party_ids: Iterable[str], ledger: Ledger, totals: Totals) -> Iterator[str]:
    classes = ledger.classification
    rows = (classes.is_npa | _is_late(classes)).nonzero()[0].tolist()
    if not rows or not (is_classed(totals) or classes.switches_on.any()):
        return
    worst: dict[str, tuple[int, int]] = {}
    for row in rows:
        # A listed bond or a guarantee has no class of its own, but can be overdue all the same.
        rank = classes.stated[row] if classes.lacks_arrears[row] else classes.rank[row] * classes.is_advance[row]
        own, party = (int(rank), int(classes.days_overdue[row])), classes.party.at(row)
        worst[party] = max(own, worst.get(party, own))

    def state(party: str) -> str:
        rank, days = worst[party]
        overdue = f"overdue for {days:,} day{'s' * (days != 1)}"
        if rank >= SUBSTANDARD:
            return f"non-performing ({ASSET_CLASSES[CLASSES[rank]].lower()})"
        if not days:
            return f"{ASSET_CLASSES[CLASSES[rank]]} in your records"
        return f"{overdue} ({ASSET_CLASSES[CLASSES[rank]]})" if rank else overdue

    borrowers = list(dict.fromkeys(map(ledger.parties.id_of, party_ids)))
    yield from (f"{ledger.parties.name_of(each)} is {state(each)}." for each in borrowers if each in worst)
    for group in dict.fromkeys(group for each in borrowers for group in ledger.groups_of(each)):
        members = sorted(worst.keys() & {*group.members} - {*borrowers}, key=lambda each: (worst[each], each))[::-1]
        if named := [f"{ledger.parties.name_of(each)} is {state(each)}" for each in members[:MOST_NAMED]]:
            more = f"; and {len(members) - MOST_NAMED:,} more are behind" * (len(members) > MOST_NAMED)
            yield f"In its group, {group.name}: {'; '.join(named)}{more}."


def arrears_with_other_members(names: Mapping[str, str], prefix: str, whole: Ledger, totals: Totals) -> Iterator[str]:
    """From the consolidated book, naming no other lender or borrower. `names` are the borrowers', by their own ids."""
    classes = whole.classification
    has_own_npa = classes.own_date < NEVER
    rows = has_own_npa | _is_late(classes)
    if not rows.any() or not (is_classed(totals) or classes.switches_on.any()):
        return
    rows &= ~whole.facilities.obligor_id.where(lambda id_: id_.startswith(prefix))
    behind, non_performing = ({*classes.party.take(each).distinct().values} for each in (rows, rows & has_own_npa))
    for id_, name in names.items():
        party = whole.parties.id_of(prefix + id_)
        others = {member for group in whole.groups_of(party) for member in group.members} - {party}
        for who, parties in ((name, {party}), (f"A borrower in the same group as {name}", others)):
            if parties & behind:
                state = "non-performing" if parties & non_performing else "overdue"
                yield f"{who} is {state} with another lender in the consolidated book."
