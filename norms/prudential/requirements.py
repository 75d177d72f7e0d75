"""What a prudential limit is worked out from, and what it comes to."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from types import MappingProxyType
from typing import NamedTuple

from norms.book.rows import Book, Profile
from norms.capital.worksheet import Capital, audited_year_end, net_owned_fund_of
from norms.prudential.daily_figures import DailyFigures, Figure
from norms.prudential.duration_ladder import Ladder, ladder_of
from norms.rulebook.files import Rulebook
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.working import Step

# The requirements that are minima. A stored breach has only the name to go by.
MINIMA = ("crar", "tier1", "cet1", "infrastructure_share", "net_owned_fund", "fcnr_hedge", "securities_floor")


def is_dealer(rulebook: Rulebook) -> bool:
    """Whether any of its rules reads the trading book or the daily figures."""
    return any(key.startswith(("market.", "funding.")) for key in rulebook.history)


class Basis:
    """All that the prudential limits need on one date, besides the book-wide totals."""

    def __init__(self, day: date, rules: Rules, capital: Capital, profile: Profile, book: Book | None = None) -> None:
        self.day, self.rules, self.capital, self.profile = day, rules, capital, profile
        book = book or Book()
        # Every snapshot, whether or not it is the one in use.
        self.snapshots = book.capital
        self.trading, self.dealer_days = book.trading, book.dealer_days
        self.had_facilities = partial(bool, True) if len(book.facilities) else book.had_facilities

    @cached_property
    def daily(self) -> DailyFigures:
        return DailyFigures(self.dealer_days)

    @cached_property
    def ladder(self) -> Ladder:
        return ladder_of(self.trading, self.rules)

    @cached_property
    def year_end_fund(self) -> Figure | None:
        """Net owned fund in the latest usable audited accounts of a 31 March, whichever snapshot is in use."""
        snapshot = audited_year_end(self.snapshots, self.day)
        amount = net_owned_fund_of(snapshot, self.rules) if snapshot else None
        return None if snapshot is None or amount is None else Figure(snapshot.as_of, amount)


class Requirement(NamedTuple):
    """One limit on the whole lender. For a minimum, `exposure` is what is needed and `limit` is what the lender has."""

    name: str
    title: str
    exposure: Decimal
    limit: Decimal
    rule: Rule
    # How both sides were arrived at.
    working: tuple[Step, ...]
    # False where it is shown for information only.
    binding: bool = True
    # Further fields of its row in JSON.
    details: Mapping[str, Decimal | date | None] = MappingProxyType({})
    warnings: tuple[str, ...] = ()

    @property
    def is_minimum(self) -> bool:
        return self.name in MINIMA


class Unmonitored(NamedTuple):
    """A limit that applies to the lender but lacks inputs. `needs` says in a sentence what would switch it on."""

    name: str
    title: str
    rule: Rule
    needs: str
    # The table that lacks the inputs.
    table: str = "capital"
