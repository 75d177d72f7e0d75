"""A whole book against every limit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from heapq import nsmallest

from norms.arithmetic import limit_of
from norms.book.columns import Rows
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


class _Portfolio(Rows[PortfolioPosition]):
    """A limit on a cut of each borrower has a row for each, so the rows are made only if they are asked for."""

    def __init__(self, ledger: Ledger, totals: Totals) -> None:
        self._ledger, self._totals = ledger, totals

    @cached_property
    def _rows(self) -> list[PortfolioPosition]:
        return with_names(assess_portfolio(self._totals, self._ledger.terms), self._ledger.name_of)

    def __len__(self) -> int:
        return len(self._rows)

    def rows_at(self, places: Sequence[int]) -> list[PortfolioPosition]:
        return [self._rows[place] for place in places]


@dataclass(frozen=True)
class Assessment:
    ledger: Ledger
    terms: Terms
    positions: Positions
    portfolio: Sequence[PortfolioPosition]
    totals: Totals
    warnings: list[str]
    # Gravest first.
    doubts: list[Doubt] = field(default_factory=list)

    def facilities(self, rows: Sequence[int] | None = None, explain: bool = False) -> Iterator[FacilityFigures]:
        """The class, provision and weighted amount of the facilities in these places, or of all."""
        ledger, monitored = self.ledger, Monitored.of(self.totals, self.terms)
        return facility_figures(ledger.classification, monitored, rows, explain)

    @property
    def has_breach(self) -> bool:
        return bool(self.positions.with_status("breach")) or any(each.status == "breach" for each in self.portfolio)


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
