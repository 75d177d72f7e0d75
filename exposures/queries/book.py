"""The stored book, or the part of it around some parties, as the calculation's frozen values."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property, partial
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from capital.models import SnapshotVersion
from controls.models import Lender, Settings, SettingsVersion, Version, version_model
from controls.models.versions import RowT
from controls.queries import Period, Span
from exposures.models import DerivativeVersion, FacilityVersion, LimitVersion, RepoVersion
from exposures.queries.dealer import RowsWhenAsked, had_facilities
from groups.models import CounterpartyVersion, LinkVersion, MembershipVersion
from groups.queries.clusters import connected_parties, group_names, in_batches
from norms.book.columns import FacilityColumns
from norms.book.rows import Book
from norms.book.vocabulary import DEALER_TABLES, DERIVED_PREFIX, OWN_GROUP
from norms.errors import CannotCalculate
from norms.limits.ceilings import Terms, policy_head
from norms.limits.change_dates import row_change_dates, tenor_dates, tenors_of
from norms.limits.ledger import Ledger
from norms.prudential.adequacy import is_complete
from norms.prudential.change_dates import ageing, moves_weights
from norms.rulebook.files import Rulebook
from norms.validation import TABLES

if TYPE_CHECKING:
    from polars import DataFrame

    from exposures.queries.facility_frames import FacilitySpans

# Up to this many parties, reading their facilities as rows is quicker than starting Polars.
FEW_PARTIES = 1000
# Up to this many, they are always looked up one by one.
_ONE_BY_ONE = 200
TERMS = (SettingsVersion, SnapshotVersion, LimitVersion)
_OF_PARTIES = "counterparty_id = ANY(%(ids)s)"
NAMING_PARTIES = f"""{_OF_PARTIES} OR cover_provider <> '' AND cover_provider = ANY(%(ids)s)
    OR debtor_id <> '' AND debtor_id = ANY(%(ids)s)"""
# Some tables, each with the condition that picks out the rows of some parties.
Tables = dict[type[Version], str]
_PARTIES: Tables = {CounterpartyVersion: "ref = ANY(%(ids)s)"}
_CONNECTIONS: Tables = _PARTIES | {MembershipVersion: _OF_PARTIES, LinkVersion: "from_id = ANY(%(ids)s)"}
_TRADES: Tables = {DerivativeVersion: _OF_PARTIES, RepoVersion: _OF_PARTIES}
CLAIMS: Tables = {FacilityVersion: NAMING_PARTIES, **_TRADES}


def naming(ids: Collection[str]) -> str:
    """The condition for the facilities that name these parties, which the query must give as `ids`.

    Many parties may be most of the book. The test of the source is always true, and lets the planner then use the index
    of current rows, which has no history to wade through.
    """
    return f"({NAMING_PARTIES})" + " AND source <> ''" * (len(ids) > _ONE_BY_ONE)


@dataclass
class History:
    """Rows over a period, read in layers: terms, then connections, then claims."""

    period: Period
    spans: dict[str, list[Span]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)

    def with_terms(self) -> "History":
        self.spans |= {model.table: self.period.read(model) for model in TERMS}
        # A policy follows its group's head, and a further ceiling its party, through a merge or a shared PAN.
        if (heads := self._policy_heads()) and "counterparties" not in self.spans:
            self.with_parties(connected_parties(self.period.lender, heads))
        return self

    def _policy_heads(self) -> set[str]:
        rows = [span.value for span in self[LimitVersion]]
        return {*map(policy_head, rows), *(row.target for row in rows if row.scope == "party" and row.is_cut)} - {""}

    def with_parties(self, ids: Collection[str] | None) -> "History":
        self._read(ids, _PARTIES)
        return self

    def with_connections(self, ids: Collection[str] | None) -> "History":
        """Reads parties, memberships and links. `ids` must be whole clusters; None means every party."""
        self._read(ids, _CONNECTIONS)
        declared = {span.value.group for span in self[MembershipVersion]} | {OWN_GROUP}
        derived = {DERIVED_PREFIX + id_ for span in self[LinkVersion] for id_ in (span.value.from_id, span.value.to_id)}
        self.names = group_names(self.period.lender, None if ids is None else declared | derived)
        return self

    def with_claims(self, ids: Collection[str] | None) -> "History":
        """Reads every row that affects these parties' exposure, and the records of other parties in those rows."""
        self._read(ids, CLAIMS)
        return self if ids is None else self.with_what_they_name(ids)

    def with_what_they_name(self, ids: Collection[str]) -> "History":
        if any(span.value.deducted for span in self[FacilityVersion]):
            self.add_deducted()
        named = map(attrgetter(*(f"value.{name}" for name in FacilityVersion.party_columns)), self[FacilityVersion])
        self._add_named_parties(set(ids).union(*named))
        return self

    def add_deducted(self) -> None:
        """Reads every facility with a deducted amount, as those amounts are scaled by their book-wide total."""
        others = [span for span in self[FacilityVersion] if not span.value.deducted]
        self[FacilityVersion] = others + self.period.read(FacilityVersion, "deducted > 0")

    def _add_named_parties(self, named: set[str]) -> None:
        if missing := named - {"", *(span.value.counterparty_id for span in self[CounterpartyVersion])}:
            found = self.period.read(CounterpartyVersion, "ref = ANY(%(ids)s)", {"ids": list(missing)})
            self[CounterpartyVersion] += found

    def ask(self, ids: Collection[str] | None, tables: Tables) -> dict[str, Iterator[Span]]:
        """Starts to read these parties' rows, or every party's."""
        if ids is None:
            return {model.table: self.period.ask(model) for model in tables}
        values = {"ids": sorted(ids)}
        return {model.table: self.period.ask(model, where, values) for model, where in tables.items()}

    def _read(self, ids: Collection[str] | None, tables: Tables) -> None:
        self.spans |= {table: list(spans) for table, spans in self.ask(ids, tables).items()}

    def __getitem__(self, model: type[Version[RowT]]) -> list[Span[RowT]]:
        return self.spans.get(model.table, [])

    def __setitem__(self, model: type[Version[RowT]], spans: list[Span[RowT]]) -> None:
        self.spans[model.table] = spans

    def on(self, model: type[Version[RowT]], day: date) -> list[RowT]:
        return list(self.rows_on(model.table, day))

    def rows_on(self, table: str, day: date) -> Sequence[Any]:
        if table in DEALER_TABLES:
            return RowsWhenAsked(replace(self.period, first=day, last=day), version_model(table))
        return [value for start, until, value in self.spans.get(table, ()) if start <= day < until]

    def settings_on(self, day: date) -> Settings:
        return next(iter(self.on(SettingsVersion, day)), Settings())

    def book_on(self, day: date) -> Book:
        tables: dict[str, Any] = {table: self.rows_on(table, day) for table in TABLES}
        earlier = partial(had_facilities, self.period, day)
        return Book(**tables, profile=self.settings_on(day).profile, group_names=self.names, had_facilities=earlier)

    def ledger_on(self, day: date) -> Ledger:
        return Ledger(self.book_on(day), self.settings_on(day).load_rulebook(), day)

    def terms_on(self, day: date) -> Terms | None:
        """None where there is no rule in force, no usable capital, or no policy where one is needed."""
        tables = [model.table for model in TERMS] + ["counterparties"] * bool(self._policy_heads())
        try:
            return History(self.period, {table: self.spans.get(table, []) for table in tables}).ledger_on(day).terms
        except CannotCalculate:
            return None

    def turning_days(self) -> set[date]:
        """Every day on which an exposure or a limit of these rows can differ from the day before."""
        return {*self._days_of_rules, *(day for *_, day in self.turns())}

    @property
    def _days_of_rules(self) -> Iterator[date]:
        return (day for rulebook in self._rulebooks for day in rulebook.turning_days)

    def later_days(self) -> list[date]:
        """The days after the period's first on which a stored version begins or ends."""
        days = {day for spans in self.spans.values() for span in spans for day in span[:2]}
        return sorted(day for day in days if self.period.first < day <= self.period.last)

    def turns(self) -> Iterator[tuple[type[Version], Any, date]]:
        """Each row with each day on which it begins, ends or changes by itself."""
        of_rows = (self._turns_of(version_model(table), spans) for table, spans in self.spans.items())
        return chain(*of_rows, self._turns_of_weights())

    @property
    def works_out_rwa(self) -> bool:
        return any(is_complete(span.value) for span in self[SnapshotVersion])

    def _turns_of_weights(self) -> Iterator[tuple[type[Version], Any, date]]:
        """Most ageing moves only provisions, and so no limit. This is the rest."""
        if self.works_out_rwa and len(every := self._facility_versions):
            rows, days = ageing(some := every.where(moves_weights(every)), self._rulebooks)
            for row, own in zip(some.rows_at(rows.tolist()), days, strict=True):
                yield from ((FacilityVersion, row, day) for day in own if self.period.first < day < date.max)

    def ageing_parties(self) -> dict[date, set[str]]:
        """Each later day on which some facilities' classes or provisions may change, with their borrowers."""
        found, (rows, days) = defaultdict(set), ageing(every := self._facility_versions, self._rulebooks)
        parties = every.take(rows).obligor_id
        for code, own in zip(parties.codes.tolist(), days, strict=True):
            for day in (day for day in own if self.period.first < day < date.max):
                found[day].add(parties.values[code])
        return found

    @property
    def _facility_versions(self) -> FacilityColumns:
        return FacilityColumns(span.value for span in self[FacilityVersion])

    def _turns_of(self, model: type[Version], spans: Iterable[Span]) -> Iterator[tuple[type[Version], Any, date]]:
        rulebooks, first, table = self._rulebooks, self.period.first, model.table
        tenors = self._tenors if table == "facilities" else ()
        for start, until, row in spans:
            if start > first:
                yield model, row, start
            if until < date.max:
                yield model, row, until
            if table != "counterparties" and (table != "facilities" or row.cover_until or tenors):
                own = (day for rulebook in rulebooks for day in row_change_dates(row, rulebook, tenors))
                yield from ((model, row, day) for day in own if start < day < until)

    @property
    def _tenors(self) -> set[int]:
        return tenors_of((span.value for span in self[LimitVersion]), self._rulebooks)

    @property
    def _rulebooks(self) -> set[Rulebook]:
        return {span.value.load_rulebook() for span in self[SettingsVersion]}


class Batch(History):
    """The history of any number of whole clusters. Where they are many, their facilities are kept in columns."""

    _many: "FacilitySpans | None" = None

    @classmethod
    def of(cls, period: Period, ids: Collection[str]) -> "Batch":
        batch = cls(period)
        batch.with_terms().with_connections(ids)
        batch.read_claims(ids, naming(ids), {"ids": list(ids)})
        return batch

    def read_claims(self, ids: Collection[str], where: str, values: Mapping[str, object]) -> None:
        """Reads these parties' trades, and the facilities that meet `where`."""
        self._read(ids, _TRADES)
        if len(ids) <= FEW_PARTIES:
            self[FacilityVersion] = self.period.read(FacilityVersion, where, values)
            self.with_what_they_name(ids)
            return
        from exposures.queries.facility_frames import FacilitySpans

        self._many = FacilitySpans.read(self.period, where, values).with_all_deducted(self.period)
        self._add_named_parties({*ids, *self._many.parties})

    def __getitem__(self, model: type[Version[RowT]]) -> list[Span[RowT]]:
        if self._many and model.table == FacilityVersion.table:
            raise TypeError("A large batch's facilities can be read only through its ledger.")
        return super().__getitem__(model)

    def rows_on(self, table: str, day: date) -> Sequence[Any]:
        return self._many.on(day) if self._many and table == FacilityVersion.table else super().rows_on(table, day)

    def turning_days(self) -> set[date]:
        if not self._many:
            return super().turning_days()
        return super().turning_days().union(self._turns_of_many["day"].unique())

    @cached_property
    def _turns_of_many(self) -> "DataFrame":
        assert self._many
        return self._many.turns(self.period.first, partial(tenor_dates, tenors=self._tenors))

    def _turns_of_many_after(self, day: date, last: date = date.max) -> "DataFrame":
        return self._turns_of_many.filter(self._turns_of_many["day"].is_between(day, last, closed="right"))

    @property
    def _facility_versions(self) -> FacilityColumns:
        return self._many.versions if self._many else super()._facility_versions

    def turns_after(self, day: date) -> Iterator[tuple[type[Version], Any, date]]:
        """Each row with each later day on which it begins, ends or changes by itself."""
        yield from (turn for turn in self.turns() if turn[2] > day)
        if self._many:
            yield from ((FacilityVersion, *each) for each in self._many.rows_of(self._turns_of_many_after(day)))

    def turns_until(self, last: date) -> Iterator[tuple[Collection[str], bool, date]]:
        """Each turn up to this day: the parties that it names, whether it can move others too, and its day."""
        yield from (((), True, day) for day in self._days_of_rules if self.period.first < day <= last)
        for model, row, day in (each for each in self.turns() if self.period.first < each[2] <= last):
            # A party's kind can decide whether the cover that it gives to another counts.
            is_wide = model in (*TERMS, CounterpartyVersion) or bool(getattr(row, "deducted", 0))
            yield [getattr(row, column) for column in model.party_columns], is_wide, day
        if self._many:
            yield from self._many.named_in(self._turns_of_many_after(self.period.first, last))

    def next_turns(self, day: date) -> Iterator[tuple[Collection[str], bool, date]]:
        """At least each party's first turn after this day: the parties, whether an amount is deducted, and the turn."""
        for model, row, turn in (each for each in self.turns() if each[2] > day):
            yield [getattr(row, column) for column in model.party_columns], bool(getattr(row, "deducted", 0)), turn
        if self._many:
            yield from self._many.first_of(self._turns_of_many_after(day))


def terms_on(lender: Lender, day: date, known_at: datetime | None = None) -> Terms:
    """The terms in force on a day. Raises CannotCalculate, saying why, if there are none."""
    return History(Period(lender, day, day, known_at)).with_terms().ledger_on(day).terms


def ledger_around(
    lender: Lender,
    day: date,
    parties: Collection[str] = (),
    groups: Collection[str] = (),
    known_at: datetime | None = None,
) -> Ledger:
    """The book as committed, for these parties and groups and all that are connected with them."""
    return ledger_of(lender, day, connected_parties(lender, parties, groups), known_at)


def ledger_of(lender: Lender, day: date, ids: Collection[str], known_at: datetime | None = None) -> Ledger:
    """`ids` must be whole clusters."""
    return Batch.of(Period(lender, day, day, known_at), ids).ledger_on(day)


def ledgers(
    lender: Lender, day: date, known_at: datetime | None = None, parties: Collection[str] | None = None
) -> Iterator[tuple[Ledger, set[str]]]:
    """The whole book a batch at a time, each with the parties for which it is complete."""
    return ((ledger_of(lender, day, ids, known_at), ids) for ids in in_batches(lender, parties))
