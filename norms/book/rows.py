"""The frozen values that the calculation takes. Amounts are rupees, already converted and rounded to the paisa."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ONE, ZERO
from norms.book.vocabulary import RELATED_BY_DEFAULT


class Facility(NamedTuple):
    counterparty_id: str
    type: str
    outstanding: Decimal
    facility_id: str = ""
    source: str = ""
    sanctioned: Decimal | None = None
    disbursed: Decimal | None = None
    undrawn: Decimal | None = None
    commitment: str = "over_1y"
    provision: Decimal = ZERO
    status: str = "open"
    currency: str = "INR"
    fx_rate: Decimal = ONE
    infrastructure: bool = False
    infra_sector: str = ""
    sector: str = ""
    sub_sector: str = ""
    sensitive: str = ""
    rating: str = ""
    asset_class: str = ""
    deducted: Decimal = ZERO
    cash_margin: Decimal = ZERO
    cover: str = ""
    cover_amount: Decimal | None = None
    cover_provider: str = ""
    cover_until: date | None = None
    recourse: bool = True
    debtor_id: str = ""
    secondary_market: bool = False
    unlisted: bool = False
    capital_instrument: bool = False
    stake_percent: Decimal | None = None
    isin: str = ""
    maturity: date | None = None
    hold_reference: str = ""
    # For the Board's review of investments: turnover in the financial year so far, and the rating at its start.
    bought: Decimal | None = None
    sold: Decimal | None = None
    previous_rating: str = ""
    # For the notes to accounts: the facility's line within its sensitive class.
    sensitive_line: str = ""
    sanctioned_on: date | None = None
    # Which of RBI's five heads its sector comes under in the notes.
    sector_head: str = ""
    # The lender's own columns, in the form that norms.book.tags reads and writes.
    tags: str = ""
    # For asset classes and provisions.
    overdue_since: date | None = None
    npa_since: date | None = None
    restructured_on: date | None = None
    security_value: Decimal | None = None
    loan_category: str = ""
    project_phase: str = ""
    operating_lease: bool = False
    asset_cost: Decimal | None = None
    asset_date: date | None = None
    # For risk weights.
    project_repaid_percent: Decimal | None = None
    risk_weight: Decimal | None = None
    # For prohibitions.
    issue_date: date | None = None
    short_ncd: bool = False
    insurance_stake: str = ""
    group_stake_percent: Decimal | None = None
    against_own_shares: bool = False

    @property
    def obligor_id(self) -> str:
        """The party that the exposure counts against: for factoring without recourse, the debtor."""
        return self.debtor_id if self.type == "factoring" and not self.recourse else self.counterparty_id


class Assumed(str):
    """A value that nobody gave: a default, or an inference. It never replaces one that was given."""


class Counterparty(NamedTuple):
    counterparty_id: str
    name: str = ""
    kind: str = Assumed("company")
    relation: str = ""
    pan: str = ""
    cin: str = ""
    lei: str = ""
    address: str = ""
    merged_into: str = ""
    # "yes", "no", or blank to go by `relation`.
    related_party: str = ""
    # "yes", "no", or blank if nobody has said. It lowers the risk weight of a bank's bonds.
    public_sector: str = ""

    @property
    def is_related(self) -> bool:
        return self.related_party == "yes" if self.related_party else self.relation in RELATED_BY_DEFAULT


class Membership(NamedTuple):
    group: str
    counterparty_id: str
    start: date | None = None
    until: date | None = None
    reason: str = ""
    # The table whose `group` column stated this membership. A load replaces only the tables that it brings.
    stated_in: str = "memberships"


class Link(NamedTuple):
    from_id: str
    kind: str
    to_id: str
    percent: Decimal | None = None
    status: str = "confirmed"
    start: date | None = None
    until: date | None = None
    reason: str = ""
    # RBI's acceptance that a confirmed link is rebutted.
    rbi_reference: str = ""


class Associate(NamedTuple):
    """A director, promoter or guarantor. Evidence for suggestions only: it connects nobody by itself."""

    counterparty_id: str
    role: str
    name: str
    identifier: str = ""


class CapitalLine(NamedTuple):
    item: str
    amount: Decimal
    maturity: date | None = None


class Snapshot(NamedTuple):
    as_of: date
    status: str
    usable_from: date
    lines: tuple[CapitalLine, ...]


class Limit(NamedTuple):
    kind: str
    scope: str
    target: str = ""
    percent: Decimal | None = None
    amount: Decimal | None = None
    addon_percent: Decimal | None = None
    start: date | None = None
    until: date | None = None
    reason: str = ""
    # The group's members when the limit was set. If empty, the limit applies to whichever group has the id.
    members: tuple[str, ...] = ()
    # For a policy on a cut of the book: its conditions, and a column each of whose values is limited separately.
    where: str = ""
    each: str = ""
    # What `percent` is a share of.
    of: str = "base"

    @property
    def is_further_ceiling(self) -> bool:
        """Whether it limits a cut of each party's or group's facilities, beside the ceiling on their whole exposure."""
        return self.kind == "policy" and self.scope in ("party", "group") and bool(self.where or self.of == "book")

    @property
    def is_cut(self) -> bool:
        return self.scope == "portfolio" or self.is_further_ceiling

    @property
    def name(self) -> str:
        """The name of a limit on a cut, and "" for any other row."""
        if self.is_further_ceiling:
            return f"{self.scope}:{''.join(self.where.split()) or 'book'}"
        return self.target if self.is_cut else ""


class Derivative(NamedTuple):
    trade_id: str
    counterparty_id: str
    kind: str
    notional: Decimal
    mtm: Decimal
    maturity: date
    next_reset: date | None = None
    leverage: Decimal = ONE
    exchanges: int = 1
    sold_option: bool = False
    collateral: Decimal = ZERO
    netting_set: str = ""
    hold_reference: str = ""
    # "cash", "securities", or blank if it was not said.
    collateral_kind: str = ""


class Repo(NamedTuple):
    trade_id: str
    counterparty_id: str
    side: str
    cash: Decimal
    security_id: str
    security_value: Decimal
    security_class: str
    security_maturity: date
    maturity: date | None = None
    remargin_days: int = 1
    netting_set: str = ""
    hold_reference: str = ""


class TradingPosition(NamedTuple):
    """A position in a dealer's trading book. Its `market_value` is negative when it is short."""

    position_id: str
    market_value: Decimal
    # Modified duration, in years.
    duration: Decimal | None = None
    isin: str = ""
    # Whether it is outside the VaR model, and so takes a flat charge.
    flat: bool = False


class DealerDay(NamedTuple):
    """A dealer's figures at the close of one day. None means that the day gives no figure for that column."""

    date: date
    call_borrowed: Decimal | None = None
    call_lent: Decimal | None = None
    term_borrowed: Decimal | None = None
    icd_borrowed: Decimal | None = None
    rbi_borrowed: Decimal | None = None
    fcnr_loans: Decimal | None = None
    fcnr_hedged: Decimal | None = None
    fx_open: Decimal | None = None
    fx_limit: Decimal | None = None
    var: Decimal | None = None
    non_core_charge: Decimal | None = None
    options_charge: Decimal | None = None


class Profile(NamedTuple):
    """What the lender is, and the choices that its Board has made about the calculation."""

    near_percent: Decimal = Decimal(90)
    check_fully_drawn: bool = True
    held_by_nofhc: bool = False
    public_funds: bool = True
    issues_guarantees: bool = True
    systemically_important: bool = True
    government_company: bool = False
    core_investment_company: bool = False
    gold_lender: bool = False
    # For a dealer: whether it has non-core business, and whether it makes a market in credit default swaps.
    non_core: bool = False
    cds_market_maker: bool = False

    @property
    def grounds(self) -> dict[str, bool]:
        """Each ground on which a rulebook can show a limit for information only, and whether it holds."""
        return {
            "no_public_funds_or_guarantees": not self.public_funds and not self.issues_guarantees,
            "no_public_funds": not self.public_funds,
            "not_systemically_important": not self.systemically_important,
            "government_company": self.government_company,
            "core_investment_company": self.core_investment_company,
        }

    def is_any_of(self, grounds: Sequence[str]) -> bool:
        return any(self.grounds[each] for each in grounds)


@dataclass(frozen=True)
class Book:
    """A lender's tables on one date. A party that `counterparties` lacks is a company named by its id."""

    facilities: Sequence[Facility] = ()
    counterparties: Sequence[Counterparty] = ()
    memberships: Sequence[Membership] = ()
    links: Sequence[Link] = ()
    associates: Sequence[Associate] = ()
    capital: Sequence[Snapshot] = ()
    limits: Sequence[Limit] = ()
    derivatives: Sequence[Derivative] = ()
    repos: Sequence[Repo] = ()
    profile: Profile = field(default_factory=Profile)
    group_names: Mapping[str, str] = field(default_factory=dict)
    trading: Sequence[TradingPosition] = ()
    dealer_days: Sequence[DealerDay] = ()
    # Tells a stored book whose facilities have all gone from one that has yet to be uploaded.
    had_facilities: Callable[[], bool] = field(default=bool, compare=False)


Row = (
    Facility | Counterparty | Membership | Link | Associate | Snapshot | Limit | Derivative | Repo
    | TradingPosition | DealerDay
)  # fmt: skip


def in_force(row: Membership | Link | Limit, day: date) -> bool:
    return (row.start is None or row.start <= day) and (row.until is None or day < row.until)
