"""A middle-layer NBFC with Tier 1 of ₹1,200 crore: ₹300 crore for one party, ₹480 crore for a group."""

from datetime import date, timedelta
from decimal import Decimal

from demo.books import cast, crowd
from demo.books.common import book_date, cr, lines, quarter_ends
from norms.arithmetic import add_years
from norms.book.rows import Book, CapitalLine, Derivative, Facility, Limit, Snapshot
from norms.book.tags import tags_text

NAME = "Sample Finance Ltd (invented)"
RULEBOOK = "nbfc-ml"
STATES = ("Maharashtra", "Tamil Nadu", "Gujarat", "Karnataka", "Rajasthan")
# None of these asks anything more of a term loan, so that a first check needs only a borrower and an amount.
CUTS = (
    Limit("policy", "portfolio", "Leases by state", amount=cr(165), where="type=lease", each="tag.state"),
    Limit("policy", "portfolio", "Bonds rated below A", Decimal(6), where="type=bond; rating<A"),
    Limit("policy", "portfolio", "Guarantees", Decimal(5), where="type=guarantee", of="book"),
    Limit("policy", "portfolio", "Related parties", Decimal(20), where="related_party=yes"),
    Limit("policy", "party", percent=Decimal(10), where="related_party=yes"),
    Limit("policy", "group", percent=Decimal(15), where="related_party=yes"),
)


def book(today: date, months_ago: int = 0) -> Book:
    return Book(
        facilities=list(map(_with_state, (*cast.facilities(today, months_ago), *crowd.facilities(today, months_ago)))),
        counterparties=[*cast.COUNTERPARTIES, *crowd.counterparties()],
        memberships=[*cast.MEMBERSHIPS, *crowd.memberships()],
        links=cast.links(today),
        associates=[*cast.ASSOCIATES, *crowd.associates()],
        capital=capital(today),
        limits=limits(today),
        derivatives=[Derivative("IRS-01", "C023", "interest_rate", cr(400), cr(3.2), add_years(today, 3))],
    )


def _with_state(facility: Facility) -> Facility:
    state = STATES[sum(map(ord, facility.counterparty_id)) % len(STATES)]
    return facility._replace(tags=tags_text({"state": state}))


def capital(today: date) -> list[Snapshot]:
    """Each quarter adds ₹9 crore of profit. The latest month's figures are provisional, so they do not count."""
    quarters = quarter_ends(today, audit_days=55, review_days=40)
    snapshots = [
        Snapshot(day, status, out, _worksheet(today, day, retained=185 - 9 * age))
        for age, (day, status, out) in enumerate(quarters)
    ]
    latest = book_date(today, 1)
    return [*reversed(snapshots), Snapshot(latest, "provisional", latest, _worksheet(today, latest, retained=192))]


def _worksheet(today: date, day: date, retained: int) -> tuple[CapitalLine, ...]:
    quarter = 0 if day.month == 3 else (day.month - 4) % 12 // 3 + 1
    this_year = lines(current_year_profit=13 * quarter, average_dividend=16) if quarter else ()
    return (
        *lines(paid_up_equity=300, general_reserve=180, share_premium=310, capital_reserve=12),
        *lines(debenture_redemption_reserve=25, profit_and_loss_credit=retained - 9 * quarter),
        *lines(statutory_reserve=165, convertible_preference=40),
        *this_year,
        *lines(deferred_revenue_expenditure=3, intangible_assets=14),
        *lines(shares_in_subsidiaries=90, loans_to_group_companies=60),
        *lines(deferred_tax_asset=20, perpetual_debt=50, previous_tier1=1100),
        *lines(revaluation_reserve=40, general_provisions=46, risk_weighted_assets=7900),
        *lines(other_assets_0=210, other_assets_100=640),
        CapitalLine("subordinated_debt", cr(150), add_years(today, 7)),
        CapitalLine("subordinated_debt", cr(100), add_years(today, 2)),
    )


def limits(today: date) -> list[Limit]:
    start, policy = book_date(today, 20), "Concentration policy"
    sectors = {"Power": 110, "Real estate": 90, "Metals": 55, "commercial_real_estate": 75, "capital_market": 20}
    return [
        Limit("policy", "party", percent=Decimal(22), addon_percent=Decimal(8), start=start, reason=policy),
        Limit("policy", "group", percent=Decimal(36), addon_percent=Decimal(14), start=start, reason=policy),
        Limit(
            "policy",
            "party",
            "C013",
            percent=Decimal(24),
            start=start,
            until=today + timedelta(75),
            reason="Board resolution 14: higher limit until the new plant is commissioned",
        ),
        *(Limit("policy", "sector", name, Decimal(n), start=start, reason=policy) for name, n in sectors.items()),
        *(each._replace(start=start, reason=policy) for each in CUTS),
    ]
