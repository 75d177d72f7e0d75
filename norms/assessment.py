"""A whole book against every limit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from norms.arithmetic import limit_of
from norms.book.rows import Book
from norms.capital.worksheet import age_warnings
from norms.doubts import Doubt
from norms.doubts.detection import book_doubts
from norms.exposure.book_totals import Totals, portfolio_rules
from norms.exposure.claims import CAUTIONS
from norms.exposure.facilities import measure
from norms.limits.ceilings import Terms
from norms.limits.idle_limits import idle_limits
from norms.limits.ledger import Ledger, Measured
from norms.limits.portfolio import PortfolioPosition, assess_portfolio
from norms.limits.positions import Position, judge, worst_first
from norms.rulebook.files import Rulebook

EXAMPLES = 5


@dataclass(frozen=True)
class Assessment:
    ledger: Ledger
    terms: Terms
    positions: list[Position]
    portfolio: list[PortfolioPosition]
    totals: Totals
    warnings: list[str]
    # Gravest first.
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def has_breach(self) -> bool:
        return "breach" in {*(each.status for each in self.positions), *(each.status for each in self.portfolio)}


def assess(book: Book, rulebook: Rulebook, day: date, file_doubts: Iterable[Doubt] = ()) -> Assessment:
    """Assesses a book. `file_doubts` come from the files it was read from, and are priced with its own doubts."""
    ledger = Ledger(book, rulebook, day)
    terms, measured = ledger.terms, ledger.measure()
    exposures = ledger.exposures(measured.sums)
    positions = sorted((judge(exposure, terms) for exposure in exposures), key=worst_first)
    doubts = book_doubts(ledger, measured.sums, exposures, file_doubts)
    totals = measured.totals()
    warnings = [
        *book_warnings(terms, totals, _examples(ledger, measured, totals)),
        *ledger.parties.warnings(),
        *idle_limits(ledger, measured.sums).values(),
        *(each.message for each in doubts if each.is_warning),
    ]
    return Assessment(ledger, terms, positions, assess_portfolio(totals, terms), totals, warnings, doubts)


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
            yield f"{count} {'facility has' if count == 1 else 'facilities have'} {text}{which}."
    for name, rule in portfolio_rules(terms.rules, terms.profile).items():
        if rule.value.percent and not rule.value.of and totals.get(f"rule:{name}"):
            if terms.capital.capital_funds is None:
                yield f"{rule.value.title}: the limit cannot be calculated, as the capital gives no tier1."
            elif terms.capital.tier2 is None:
                yield f"{rule.value.title}: the capital gives no tier2, so capital funds are Tier 1 alone."


def needs_review(position: Position, terms: Terms) -> bool:
    """Whether a party is large enough to need a recorded review of economic interdependence."""
    rule = terms.rules.applying("group.review_percent")
    if rule is None or position.scope != "party":
        return False
    return position.sums.exposure > limit_of(rule.value, terms.capital.base)


def _examples(ledger: Ledger, measured: Measured, totals: Totals) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for caution in (each for each in CAUTIONS if f"count:{each}" in totals):
        for party in sorted(party for party, tally in measured.tallies.items() if f"count:{caution}" in tally)[
            :EXAMPLES
        ]:
            claims = (claim for each in ledger.facilities_of(party) for claim in measure(each, ledger.measurer))
            found[caution] += sorted(
                c.reference or party for c in claims if c.party_id == party and caution in c.cautions
            )
        del found[caution][EXAMPLES:]
    return found
