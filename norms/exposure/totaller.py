"""What each claim adds to the book-wide totals; book_totals says what their keys mean."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from operator import itemgetter

import numpy as np

from norms.arithmetic import ONE, ZERO
from norms.book.columns import Coded, FacilityColumns
from norms.book.cuts import BLANK, Condition, key_of
from norms.book.parties import Parties
from norms.book.rows import Limit, Profile
from norms.book.tags import PREFIX
from norms.exposure.book_totals import Entries, Running, Tallies, Totals, is_targeted, new_tally
from norms.exposure.claims import NO_FACILITY, Claim, ClaimColumns
from norms.exposure.measurer import ExposureMeasurer
from norms.exposure.selection import Cut, Selection, cuts_of
from norms.paise import Mask, Paise, Places, to_paise
from norms.rulebook.rules import Rules

_ALL = slice(None)


def is_free_text(column: str) -> bool:
    """Whether the column holds the lender's own words, so that a limit can misspell one."""
    return column in ("sector", "sub_sector") or column.startswith(PREFIX)


def has_key(column: str, value: str) -> str:
    """The key of the count of open facilities that have this value."""
    return f"count:has:{key_of(PREFIX, column)}={key_of(column, value)}"


def untestable_key(rule: str, columns: Sequence[str]) -> str:
    """The key of the count of facilities on which a rule cannot be tested, for want of these columns."""
    return f"count:no_{columns[0].removesuffix('_percent')}:{rule}"


class BookTotaller:
    """`groups_of` gives the ids of the groups that a party is in."""

    def __init__(
        self,
        rules: Rules,
        profile: Profile,
        parties: Parties,
        measurer: ExposureMeasurer | None = None,
        limits: Iterable[Limit] = (),
        groups_of: Callable[[str], list[str]] = lambda party: [],
        owned_fund: Decimal | None = None,
    ) -> None:
        self._parties, self._groups_of = parties, groups_of
        self._measurer = measurer or ExposureMeasurer(rules, date.min, parties, (), ZERO)
        self.cuts = cuts_of(rules, profile, limits, owned_fund)
        columns = {each.column for cut in self.cuts for each in chain(*cut.counts)}
        self.asks_about_real_estate = "in_real_estate" in columns
        # The columns whose values are counted, since no other total shows all of them.
        columns.update(cut.each for cut in self.cuts if any(cut.counts))
        self._listed = sorted(each for each in columns - {"sector"} if is_free_text(each) or each == "asset_class")
        self.in_real_estate: Collection[str] = ()

    def with_real_estate(self, claims: ClaimColumns) -> "BookTotaller":
        """The same, but knowing that a party with a real estate facility among these claims is in that business."""
        if not self.asks_about_real_estate:
            return self
        theirs = self.select(claims).meets(Condition("sensitive", "=", ("commercial_real_estate",)))
        found = copy(self)
        found.in_real_estate = {*self.in_real_estate, *claims.party_id.take(theirs).distinct().values}
        return found

    def only(self, cuts: Iterable[Cut]) -> "BookTotaller":
        found = copy(self)
        found.cuts = list(cuts)
        return found

    def ungrouped(self) -> "BookTotaller":
        """Counts only the further ceilings, and for every party alone, so that `regrouped` can add the parties up."""
        further = (cut for cut in self.cuts if cut.is_the_boards and cut.scope != "portfolio")
        found = self.only(cut._replace(targets=frozenset()) for cut in further)
        found._groups_of = lambda party: [party]
        return found

    def regrouped(self, ungrouped: Totals, parties: Parties, groups_of: Callable[[str], Iterable[str]]) -> Running:
        """The totals of the further ceilings, if these were the parties and their groups."""
        found, cuts = new_tally(), {cut.id: cut for cut in self.cuts}
        for key in filter(is_targeted, ungrouped):
            kind, id_, party = key.split(":", 2)
            is_party, wanted = cuts[id_].scope == "party", _wanted(cuts[id_], parties)
            for target in [parties.id_of(party)] if is_party else groups_of(parties.id_of(party)):
                if not wanted or target in wanted:
                    found[f"{kind}:{id_}:{target}"] += ungrouped[key]
        return found

    def select(self, claims: ClaimColumns) -> Selection:
        return Selection(claims, self._measurer, self.in_real_estate)

    def entries(self, claims: ClaimColumns) -> Iterator[Entries]:
        selection = self.select(claims)
        yield from self._limited(selection)
        yield from self._for_warnings(selection)
        ones, is_facility = _ones(claims), claims.place != NO_FACILITY
        has_commitment = claims.amount_of_facility("sanctioned").given | claims.amount_of_facility("undrawn").given
        yield _entries(claims, _ALL, "total:gross", claims.gross)
        yield _entries(claims, claims.addon, "total:addon_exposure", claims.exposure)
        yield _entries(claims, is_facility, "count:facilities", ones)
        yield _entries(claims, has_commitment, "count:commitments", ones)
        for caution, rows in claims.cautions.items():
            yield _entries(claims, rows, f"count:{caution}", ones)
        for outcome, reason, _, rows, amounts in claims.reliefs:
            yield Entries(claims.party_id, rows, Coded.constant(f"{outcome}:{reason}", len(rows)), amounts)

    def limited(self, claims: ClaimColumns, targeted: bool = True) -> Iterator[Entries]:
        """The entries of only those totals that a ceiling can be set on, with or without each party's and group's."""
        return self._limited(self.select(claims), targeted)

    def _limited(self, selection: Selection, targeted: bool = True) -> Iterator[Entries]:
        claims = selection.claims
        yield Entries(claims.party_id, _ALL, claims.of_facility("sector"), claims.exposure).under("sector:")
        sensitive = claims.of_facility("sensitive")
        for name in filter(None, dict.fromkeys(sensitive.values)):
            for counted_in in selection.also_in("sensitive", name):
                yield _entries(claims, sensitive.equals(name), f"sensitive:{counted_in}", claims.exposure)
        for cut in (cut for cut in self.cuts if targeted or cut.scope == "portfolio"):
            if len(rows := selection.counted(cut).nonzero()[0]):
                yield from self._of_cut(cut, selection, rows)
            if cut.of:
                yield _entries(claims, selection.meets_any(cut.of), f"rule_base:{cut.id}", claims.gross)

    def _of_cut(self, cut: Cut, selection: Selection, rows: Places) -> Iterator[Entries]:
        claims, amounts = selection.claims, self._counted(cut, selection.claims)
        if cut.scope != "portfolio":
            yield from self._of_each_target(cut, claims, rows, amounts)
        elif not cut.each:
            yield _entries(claims, rows, f"rule:{cut.id}", amounts)
        else:
            values = selection.values(cut.each).take(rows).distinct()
            names = values.map(lambda value: list(selection.also_in(cut.each, value)))
            for these, name in _each_listed(names):
                key = name.map(lambda value: f"{key_of(cut.each, value)}|{value or BLANK}")
                yield Entries(claims.party_id, rows[these], key, amounts[rows[these]]).under(f"rule:{cut.id}:")

    def _of_each_target(self, cut: Cut, claims: ClaimColumns, rows: Places, amounts: Paise) -> Iterator[Entries]:
        is_party, wanted = cut.scope == "party", _wanted(cut, self._parties)
        parties = claims.party_id.take(rows).used()
        targets = [(np.ones(len(rows), bool), parties)] if is_party else _each_listed(parties.map(self._groups_of))
        for these, target in targets:
            if wanted:
                these[these] = is_wanted = target.among(wanted)
                target = target.take(is_wanted).used()
            found = Entries(claims.party_id, rows[these], target, amounts[rows[these]], is_targeted=True)
            yield found.under(f"{cut.scope}_rule:{cut.id}:")

    def _counted(self, cut: Cut, claims: ClaimColumns) -> Paise:
        if cut.counting != "committed":
            # A rulebook's limits count holdings before reliefs: a cash margin does not make a prohibited loan allowed.
            return claims.exposure if cut.is_the_boards else claims.gross
        facilities: FacilityColumns = claims.facilities
        whole = np.maximum(facilities.outstanding.paise, 0) + self._measurer.parts_of(facilities)[1]
        return np.where(claims.place == NO_FACILITY, claims.gross, np.append(whole, 0)[claims.place])

    def _for_warnings(self, selection: Selection) -> Iterator[Entries]:
        claims, ones = selection.claims, _ones(selection.claims)
        yield _entries(claims, selection.values("kind").equals("nbfc"), "total:nbfc", claims.exposure)
        is_related = selection.values("related_party").equals("yes") & ~claims.measure.equals("shares")
        yield _entries(claims, is_related, "total:related", claims.exposure)
        # A facility with no exposure is in no other total, and yet shows that a limit matches something.
        is_idle = selection.is_facility & (claims.exposure == 0)
        for column in ("sector", "sensitive") if is_idle.any() else ():
            names = selection.values(column).take(is_idle).map(lambda value: value or "")
            yield Entries(claims.party_id, is_idle, names, ones[is_idle]).under(f"idle_{column}:")
        for cut in self.cuts:
            for columns, unknown in selection.untestable(cut):
                yield _entries(claims, unknown, untestable_key(cut.id, columns), ones)
            if cut.is_the_boards:
                counted = selection.counted(cut)
                # A book-wide total must not depend on groups, which a change in bulk does not read.
                if cut.targets and cut.scope == "party":
                    counted &= claims.party_id.among(set(map(self._parties.id_of, cut.targets)))
                is_blank = selection.has_blank(cut.counts[0])
                in_doubt = counted & (is_blank | ~selection.values(cut.each).filled if cut.each else is_blank)
                yield _entries(claims, in_doubt, f"blank:{cut.id}", claims.exposure)
                yield _entries(claims, in_doubt, f"count:blank:{cut.id}", ones)
                # Where there is a total, any exposure beyond what blanks bring already shows a match.
                shows = is_idle if cut.scope == "portfolio" else True
                yield _entries(claims, counted & ~in_doubt & shows, f"count:matching:{cut.id}", ones)
        for column in self._listed:
            given = (values := selection.values(column)).filled
            yield Entries(
                claims.party_id, given, values.take(given).distinct().map(partial(has_key, column)), ones[given]
            )

    def limited_totals(self, claims: Sequence[Claim]) -> Running:
        return Tallies(self.limited(ClaimColumns.of(claims, self._parties))).totals() if claims else new_tally()

    def limited_totals_of_each(self, sets: Sequence[Sequence[Claim]]) -> list[Running]:
        if not any(sets):
            return [new_tally() for _ in sets]
        claims = ClaimColumns.of([claim for each in sets for claim in each], self._parties)
        found = Tallies(self.limited(claims)).by(Coded.of([at for at, each in enumerate(sets) for _ in each]))
        return [found[at] for at in range(len(sets))]

    def add(self, tally: Running, claim: Claim) -> None:
        for key, amount in Tallies(self.entries(ClaimColumns.of([claim], self._parties))).totals().items():
            tally[key] += amount

    def add_limited(self, tally: Running, claim: Claim, sign: int = 1, prefix: str = "") -> None:
        for key, amount in self.limited_totals([claim]).items():
            tally[prefix + key] += sign * amount


def _wanted(cut: Cut, parties: Parties) -> Collection[str]:
    return set(map(parties.id_of, cut.targets)) if cut.scope == "party" else cut.targets


def _each_listed(lists: Coded[list[str]]) -> Iterator[tuple[Mask, Coded[str]]]:
    """For a column of lists: the rows that have a first item, with that item; then those with a second; and so on."""
    lengths = np.fromiter(map(len, lists.values), np.intp, len(lists.values))
    for place in range(lengths.max(initial=0)):
        rows = (lengths > place)[lists.codes]
        yield rows, lists.take(rows).used().map(itemgetter(place)).distinct()


def _ones(claims: ClaimColumns) -> Paise:
    return np.broadcast_to(to_paise(ONE), len(claims))


def _entries(claims: ClaimColumns, rows: Mask | Places | slice, key: str, amounts: Paise) -> Entries:
    return Entries(claims.party_id, rows, Coded.constant(key, len(amounts := amounts[rows])), amounts)
