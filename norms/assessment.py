"""A whole book against every limit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from datetime import date
from heapq import nsmallest
from typing import Generic, TypeVar

from norms.arithmetic import limit_of
from norms.book.rows import Book
from norms.capital.worksheet import age_warnings
from norms.doubts import Doubt
from norms.doubts.detection import NOTABLE, book_doubts
from norms.exposure.book_totals import Totals
from norms.exposure.claims import CAUTIONS, TRADE_CAUTIONS
from norms.limits.ceilings import Terms
from norms.limits.idle_limits import idle_limits
from norms.limits.ledger import Ledger
from norms.limits.portfolio import PortfolioPosition, assess_portfolio, with_names
from norms.limits.portfolio_warnings import portfolio_warnings
from norms.limits.positions import Position, Positions
from norms.prudential.facility_figures import FacilityFigures, Monitored, facility_figures
from norms.prudential.monitoring import prudential_warnings
from norms.rulebook.files import Rulebook

EXAMPLES = 5

Row = TypeVar("Row")


class _Listed(Generic[Row]):
    """A field that becomes a list when it is first read. A large book's rows take long to make, and may not be read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, holder: object, rows: Iterable[Row]) -> None:
        vars(holder)[self._name] = rows

    def __get__(self, holder: object, owner: type) -> list[Row]:
        if holder is None:
            # This tells `dataclass` that the field has no default.
            raise AttributeError(self._name)
        if not isinstance(rows := vars(holder)[self._name], list):
            rows = vars(holder)[self._name] = list(rows)
        return rows


@dataclass(frozen=True)
class _Portfolio:
    ledger: Ledger
    totals: Totals

    def __iter__(self) -> Iterator[PortfolioPosition]:
        return iter(with_names(assess_portfolio(self.totals, self.ledger.terms), self.ledger.name_of))


@dataclass(frozen=True)
class Assessment:
    ledger: Ledger
    terms: Terms
    positions: _Listed[Position] = _Listed()
    portfolio: _Listed[PortfolioPosition] = _Listed()
    totals: Totals  # type: ignore[misc]
    warnings: list[str]  # type: ignore[misc]
    # Gravest first.
    doubts: list[Doubt] = field(default_factory=list)

    def facilities(self, rows: Sequence[int] | None = None, explain: bool = False) -> Iterator[FacilityFigures]:
        """The class, provision and weighted amount of the facilities in these places, or of all."""
        ledger, monitored = self.ledger, Monitored.of(self.totals, self.terms)
        return facility_figures(ledger.classification, monitored, rows, explain)

    @property
    def is_in_columns(self) -> bool:
        """True until `positions` is read. From then on the list counts, since a program may have changed it."""
        return isinstance(vars(self)["positions"], Positions)

    @property
    def columns(self) -> Positions:
        """The positions, with no row made. Only while it `is_in_columns`."""
        found = vars(self)["positions"]
        assert isinstance(found, Positions)
        return found

    @property
    def has_breach(self) -> bool:
        positions = self.columns.with_status("breach") if self.is_in_columns else self.positions
        return any(each.status == "breach" for each in positions) or any(
            each.status == "breach" for each in self.portfolio
        )


def assess(book: Book, rulebook: Rulebook, day: date, file_doubts: Iterable[Doubt] = ()) -> Assessment:
    """Assesses a book. `file_doubts` come from the files it was read from, and are priced with its own doubts."""
    ledger = Ledger(book, rulebook, day)
    terms, sums = ledger.terms, ledger.sums()
    exposures = ledger.exposures(sums)
    # The totals are nearly all NumPy's work, which can go on beside the doubts, which are nearly all Python's.
    with ThreadPoolExecutor(1) as pool:
        totalling = pool.submit(copy_context().run, ledger.totals)
        positions = Positions(exposures, terms).worst_first()
        doubts = book_doubts(ledger, sums, exposures.at_least(terms.least_limit * NOTABLE), file_doubts)
    totals = totalling.result()
    warnings = [
        *book_warnings(terms, totals, _examples(ledger)),
        *ledger.parties.warnings(),
        *idle_limits(ledger, sums).values(),
        *(each.message for each in doubts if each.is_warning),
    ]
    return Assessment(ledger, terms, positions, _Portfolio(ledger, totals), totals, warnings, doubts)


def book_warnings(terms: Terms, totals: Totals, examples: Mapping[str, Sequence[str]] | None = None) -> Iterator[str]:
    """The warnings that need only the book-wide totals."""
    yield from terms.capital.warnings
    yield from age_warnings(terms.capital, terms.rules, terms.day)
    if totals.get("count:facilities") and not totals.get("count:commitments"):
        yield "No facility has a sanctioned or undrawn amount. Undrawn commitments count too: are they missing?"
    for caution, text in CAUTIONS.items():
        if count := int(totals.get(f"count:{caution}", 0)):
            named = (examples or {}).get(caution, ())
            which = f" ({', '.join(named)}{', ...' * (count > len(named))})" if named else ""
            one, many = ("trade", "trades") if caution in TRADE_CAUTIONS else ("facility", "facilities")
            yield f"{count} {f'{one} has' if count == 1 else f'{many} have'} {text}{which}."
    yield from portfolio_warnings(terms, totals)
    yield from prudential_warnings(totals, terms)


def needs_review(position: Position, terms: Terms) -> bool:
    """Whether a party is large enough to need a recorded review of economic interdependence."""
    rule = terms.rules.applying("group.review_percent")
    if rule is None or position.scope != "party":
        return False
    return position.sums.exposure > limit_of(rule.value, terms.capital.base)


def _examples(ledger: Ledger) -> dict[str, list[str]]:
    """For each caution, the references of its first few facilities, in the order of their parties' ids."""
    claims, found = ledger.claim_columns(), {}
    for caution, rows in claims.cautions.items():
        parties = claims.party_id.take(rows).distinct()
        theirs = rows[parties.among(nsmallest(EXAMPLES, parties.values))]
        ids = map(claims.party_id.at, theirs)
        if caution in TRADE_CAUTIONS:
            references = [ledger.claim_at(row).reference for row in theirs.tolist()]
        else:
            references = [each.facility_id for each in ledger.facilities.rows_at(claims.place[theirs].tolist())]
        named = ((id_, reference or id_) for id_, reference in zip(ids, references, strict=True))
        found[caution] = [name for _, name in nsmallest(EXAMPLES, named)]
    return found
