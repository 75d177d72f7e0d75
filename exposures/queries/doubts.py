"""The doubts around some parties of the stored book, and in the whole of it. None waits for a background search."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from django.db.models import Max
from django.db.models.functions import Substr

from controls.memory import remembered
from controls.models import Lender
from controls.prepared import ask, send_ahead
from controls.queries import Period
from exposures.models import FacilityVersion
from exposures.queries.book import ledgers
from exposures.queries.positions import Figures, is_waiting, spans_on, stored_sums
from exposures.queries.surroundings import Surroundings
from exposures.queries.upload_doubts import upload_doubts
from groups.models import Spelling
from groups.queries.lookalikes import beginning_with, coded_alike, spelt_alike
from norms.arithmetic import ZERO
from norms.book.rows import Counterparty
from norms.checks.consolidation import with_own_names
from norms.checks.proposals import Proposal
from norms.doubts import Doubt, Ground
from norms.doubts.detection import (
    MOST_IMMATERIAL,
    MOST_NOTABLE,
    Security,
    identity_doubts,
    notable,
    priced,
    securities_in,
    with_suggestions,
)
from norms.doubts.lookalikes import LARGE, MOST_OF_A_COMPANY
from norms.exposure.sums import Exposures, PartySums
from norms.identity.directory import name_of
from norms.identity.duplicates import MOST_ALIKE
from norms.identity.likeness import core_of, first_word, group_core
from norms.limits.ledger import Ledger
from notation.dates import today_in_india
from notation.instruments import issuer_code


class Diligence(NamedTuple):
    """Risk staff's answers and the search's suggestions, supplied by the diligence app, which is above this one."""

    # The grounds about any of these ids or sources to which a person has said no.
    answered: Callable[[Lender, Collection[str], datetime | None], set[Ground]]
    # The gravest open suggestions about these parties, or about any party if given None.
    suggested: Callable[[Lender, Collection[str] | None], list["Suggested"]]
    # A value that changes whenever `answered` or `suggested` would give a different result.
    version: Callable[[Lender], object]


class Suggested(NamedTuple):
    parties: Sequence[str]
    # Builds the doubt, given a ledger that has the suggestion's parties.
    as_doubt: Callable[[Ledger], Doubt | None]


_REGISTERED: list[Diligence] = []


def register(diligence: Diligence) -> None:
    _REGISTERED[:] = [diligence]


def answered(lender: Lender, subjects: Collection[str], known_at: datetime | None = None) -> set[Ground]:
    return _REGISTERED[0].answered(lender, subjects, known_at) if subjects else set()


class Search(NamedTuple):
    """The look-ups around the parties in `focus`, which have these `aliases` and declared `groups`."""

    ledger: Ledger
    focus: Sequence[str]
    borrowers: Collection[str]
    aliases: Sequence[str]
    groups: set[str]
    # What PostgreSQL may still be finding. Each can be read only once.
    spelt: Iterator[tuple[str, str]]
    parties: Iterator[str]
    like_groups: Iterator[str]
    securities: Iterator[Security]


@dataclass(frozen=True)
class Inquiry:
    lender: Lender
    day: date
    known_at: datetime | None = None

    @property
    def period(self) -> Period:
        return Period(self.lender, self.day, self.day, self.known_at)

    def structure(self, parties: Collection[str], groups: Collection[str] = ()) -> Surroundings:
        around = Surroundings(self.period)
        around.connect(parties, groups)
        return around

    def search(self, ledger: Ledger, focus: Sequence[str], borrowers: Collection[str] = ()) -> Search:
        """Starts the look-ups for look-alikes. `borrowers` are asked about like-named groups too."""
        lender, known = self.lender, ledger.parties.records
        aliases = [alias for id_ in focus for alias in ledger.parties.ids_of(id_)]
        records = [known.get(alias) or Counterparty(alias) for alias in aliases]
        records = with_own_names(records) if lender.consolidates_id else records
        cores = {each.counterparty_id: core_of(name_of(each)) for each in records}
        spelt = spelt_alike(lender, "party", cores.values())
        groups = {group.id for id_ in focus for group in ledger.groups_of(id_) if not group.is_derived}
        words = [first_word(cores.get(id_, ())) for id_ in borrowers if ledger.parties[id_].kind != "individual"]
        parties = chain(coded_alike(lender, self.day, records, self.known_at), beginning_with(lender, "party", words))
        like_groups = chain(
            beginning_with(lender, "group", words),
            (id_ for _, id_ in spelt_alike(lender, "group", map(group_core, groups))),
        )
        own, values = self.period.query(FacilityVersion, "counterparty_id = ANY(%(ids)s) AND isin || rating <> ''")
        sql = f"SELECT counterparty_id, max(isin), max(rating) FROM ({own}) AS own GROUP BY 1, substr(isin, 4, 4)"
        securities = ask(sql, values | {"ids": aliases})
        send_ahead()
        return Search(ledger, focus, borrowers, aliases, groups, spelt, parties, like_groups, securities)

    def unpriced(
        self, around: Surroundings, search: Search, proposal: Proposal | None = None, largest: bool = False
    ) -> list[Doubt]:
        """The search is in a ledger of `around`, with whole clusters. The look-alikes are added to `around`.

        `largest` adds the gravest suggestions, and the largest shares of doubts about files, whoever they concern.
        """
        ledger, focus, borrowers, aliases, groups, *_ = search
        parties = {*self._namesakes(search), *search.parties}
        like_groups, securities = set(search.like_groups), self._securities(set(search.securities), proposal)
        suggested = _REGISTERED[0].suggested(self.lender, None if largest else focus)
        parties |= {id_ for each in suggested for id_ in each.parties} | {each[0] for each in securities}
        around.connect((), like_groups)
        around.tie(parties)
        of_files = list(upload_doubts(self.lender, self.day, self.known_at, aliases, groups, largest))
        said_no = answered(self.lender, {each.grounds[0].one for each in of_files}, self.known_at)

        def of_identity(wider: Ledger) -> list[Doubt]:
            settled = answered(self.lender, {*wider.parties.records, *groups, *like_groups}, self.known_at)
            return identity_doubts(wider, focus, _Sizes(self, wider, proposal), securities, settled, borrowers)

        def of_suggestions(wider: Ledger) -> list[Doubt]:
            return [doubt for each in suggested if (doubt := each.as_doubt(wider))]

        found = self._sought(of_identity, around, ledger, proposal)
        if suggested:
            found = with_suggestions(found, self._sought(of_suggestions, around, ledger, proposal))
        return [*found, *(each for each in of_files if each.grounds[0] not in said_no and each.amount != ZERO)]

    def _sought(
        self, seek: Callable[[Ledger], list[Doubt]], around: Surroundings, ledger: Ledger, proposal: Proposal | None
    ) -> list[Doubt]:
        """Seeks again if a doubt would join groups that are only partly read, as it must name all their members."""
        while True:
            book = around.history.book_on(self.day)
            book = proposal.added_to(book) if proposal else book
            if self.lender.consolidates_id:
                book = replace(book, counterparties=with_own_names(book.counterparties))
            found = seek(ledger.with_book(book))
            if not around.connect({id_ for each in found if each.supposing.memberships for id_ in each.parties}):
                return found

    def _namesakes(self, search: Search) -> set[str]:
        """Of a crowd that shares one spelling, the search finds only the first few, so the large ones are added."""
        found = set(search.spelt)
        parties, counts = {id_ for _, id_ in found}, Counter(spelling for spelling, _ in found)
        if crowds := [spelling for spelling, count in counts.items() if count > MOST_OF_A_COMPANY]:
            large = spans_on(self.lender, self.day).filter(exposure__gte=search.ledger.terms.least_limit * LARGE)
            theirs = Spelling.objects.filter(lender=self.lender, scope="party", forwards__in=crowds)
            parties.update(theirs.filter(code__in=large.values("target__code")).values_list("code", flat=True))
        return parties

    def _securities(self, found: set[Security], proposal: Proposal | None) -> set[Security]:
        """These securities, the proposal's, and those of any other party that shares one of their issuer codes."""
        found |= securities_in(item.row for item in proposal.items) if proposal else set()
        if codes := {issuer_code(isin) for _, isin, _ in found} - {""}:
            held = FacilityVersion.objects.on(self.lender, self.day, self.known_at).annotate(
                issuer=Substr("isin", 4, 4)
            )
            others = held.exclude(isin="").filter(issuer__in=codes).values_list("counterparty_id", "issuer")
            found.update(
                (party, isin, "") for party, _, isin in others.annotate(Max("isin"))[: (MOST_ALIKE + 1) * len(codes)]
            )
        return found

    def priced(self, doubts: Sequence[Doubt], shown: int = MOST_IMMATERIAL) -> list[Doubt]:
        """Prices the doubts against the book's positions, which are measured here unless the worker's are current."""
        if not doubts:
            return []
        parties = {id_ for each in doubts for id_ in each.parties}
        around = self.structure(parties, {id_ for each in doubts for id_ in each.supposing.groups})
        if changing := [id_ for each in doubts for id_, _ in each.supposing.kinds]:
            known = around.ledger_on(self.day).parties
            around.claim({alias for id_ in changing for alias in known.ids_of(id_)})
        return priced(doubts, around.ledger_on(self.day), self._sums(around.parties), shown)

    def _sums(self, parties: set[str]) -> PartySums:
        if not (self.known_at or self.day > today_in_india() or is_waiting(self.lender)):
            return stored_sums(self.lender, self.day, parties)
        batches = ledgers(self.lender, self.day, self.known_at, parties)
        found = Exposures.joining([ledger.exposures(ledger.sums(), ids) for ledger, ids in batches])
        own = found.take(found.are_parties.nonzero()[0])
        return PartySums(own.ids, own.sums)


class _Sizes:
    """Roughly what each party of a ledger owes, to tell large namesakes from small."""

    def __init__(self, inquiry: Inquiry, ledger: Ledger, proposal: Proposal | None) -> None:
        self._parties, self._items = ledger.parties, proposal.items if proposal else ()
        rows, values = inquiry.period.query(FacilityVersion, "counterparty_id = ANY(%(ids)s)")
        sql = f"""SELECT counterparty_id, sum(greatest(outstanding, sanctioned)) FROM ({rows}) AS theirs
            WHERE status = 'open' GROUP BY counterparty_id"""
        self._booked = ask(sql, values | {"ids": list(ledger.parties.records)})
        send_ahead()

    @cached_property
    def _sizes(self) -> defaultdict[str, Decimal]:
        sizes = defaultdict[str, Decimal](Decimal)
        for id_, amount in (*self._booked, *((item.party_id, item.amount) for item in self._items)):
            sizes[self._parties.id_of(id_)] += amount
        return sizes

    def __call__(self, id_: str) -> Decimal:
        return self._sizes[self._parties.id_of(id_)]


def doubts_about(
    inquiry: Inquiry,
    parties: Iterable[str],
    borrowers: Collection[str] = (),
    largest: bool = False,
    shown: int = MOST_IMMATERIAL,
) -> list[Doubt]:
    """The doubts around these parties and their groups, priced and gravest first. See `Inquiry.unpriced`."""
    around = inquiry.structure(ids := list(parties))
    ledger = around.ledger_on(inquiry.day)
    ids = [ledger.parties.id_of(id_) for id_ in ids]
    focus = list(
        dict.fromkeys((*ids, *(each for id_ in ids for group in ledger.groups_of(id_) for each in group.members)))
    )
    new = {ledger.parties.id_of(id_) for id_ in borrowers}
    search = inquiry.search(ledger, focus[: 2 * MOST_NOTABLE], new)
    return inquiry.priced(inquiry.unpriced(around, search, largest=largest), shown)


def book_doubts(figures: Figures, known_at: datetime | None = None) -> list[Doubt]:
    """The whole book's doubts, gravest first. `known_at` ignores answers given after that moment."""

    def work_out() -> list[Doubt]:
        inquiry = Inquiry(figures.lender, figures.day, known_at or figures.known_at)
        largest = figures.positions(order="-exposure")[:MOST_NOTABLE]
        focus = notable(largest, figures.terms.least_limit)[: 5 * MOST_NOTABLE]
        around = inquiry.structure(focus)
        search = inquiry.search(around.ledger_on(figures.day), focus)
        return inquiry.priced(inquiry.unpriced(around, search, largest=True))

    moment = figures.known_at, known_at, is_waiting(figures.lender), _REGISTERED[0].version(figures.lender)
    question = ("doubts", figures.day, moment)
    return remembered(figures.lender, question, work_out)
