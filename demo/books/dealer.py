"""A standalone primary dealer with Tier 1 of ₹800 crore: ₹200 crore for one party, and as much again in AAA bonds."""

from datetime import date, timedelta
from decimal import Decimal

from demo.books.common import book_date, cr, facility, lines, quarter_ends
from demo.books.dealing import daily_figures, trading_book
from norms.arithmetic import add_years
from norms.book.rows import Book, Counterparty, Derivative, Facility, Limit, Link, Repo, Snapshot

NAME = "Sample Gilts Ltd (invented)"
RULEBOOK = "spd"

COUNTERPARTIES = [
    Counterparty("GOI", "Government of India", "central_government"),
    Counterparty("ST01", "State of Madhyavan (invented)", "state_government"),
    Counterparty("D001", "Sample Clearing Corporation Ltd", "qccp"),
    Counterparty("D002", "Corvandel Bank Ltd", "bank"),
    Counterparty("D003", "Corvandel Home Finance Ltd", "nbfc"),
    Counterparty("D004", "Vidyuth Grid Finance Ltd", "financial_institution"),
    Counterparty("D005", "Setuvar Highways Ltd"),
    Counterparty("D006", "Ushmara Petroleum Ltd"),
    Counterparty("D007", "Tarvenna Bank Ltd", "bank"),
    Counterparty("D008", "Nivrith Liquid Fund", "fund"),
    Counterparty("D009", "Eshkora Motor Finance Ltd", "nbfc"),
]


def book(today: date, months_ago: int = 0) -> Book:
    start, reason = book_date(today, 20), "Investment policy, reviewed yearly by the Board"
    return Book(
        facilities=_holdings(today, months_ago),
        counterparties=COUNTERPARTIES,
        links=[Link("D002", "votes", "D003", Decimal(62), reason="Annual report")],
        capital=_capital(today),
        limits=[Limit("policy", "party", "D008", amount=cr(50), start=start, reason=reason)],
        derivatives=_derivatives(today),
        repos=_repos(book_date(today, months_ago), today),
        trading=trading_book(_holdings(today, months_ago), today),
        # Each is true from its own date, so the latest load can bring them all.
        dealer_days=[] if months_ago else daily_figures(today, _capital(today)),
    )


def _capital(today: date) -> list[Snapshot]:
    rest = lines(paid_up_equity=350, statutory_reserve=210, general_reserve=90, intangible_assets=4)
    rest += lines(deferred_tax_asset=6, general_provisions=10, risk_weighted_assets=2600)
    rest += lines(other_assets_0=90, other_assets_100=35, other_regulators_capital=3)
    return [
        Snapshot(day, status, out, (*rest, *lines(profit_and_loss_credit=160 - 5 * age)))
        for age, (day, status, out) in enumerate(quarter_ends(today, audit_days=45, review_days=30))
    ]


def _holdings(today: date, ago: int) -> list[Facility]:
    def bond(key: str, party: str, crore: float, years: int, rating: str = "", capital: bool = False) -> Facility:
        sector = "Government" if party in ("GOI", "ST01") else "Corporate bonds"
        turnover = {"bought": cr(round(crore * 1.5)), "sold": cr(round(crore * 1.25)), "previous_rating": rating}
        maturity = add_years(today, years)
        return facility(
            key, party, "bond", crore, sector, rating=rating, maturity=maturity, capital_instrument=capital, **turnover
        )

    return [
        bond("GS-01", "GOI", 4200 - 40 * ago, 9),
        bond("GS-02", "GOI", 2650 + 25 * ago, 4),
        bond("SDL-01", "ST01", 1180, 7),
        bond("CB-01", "D004", 335 - 8 * ago, 5, "CRISIL AAA"),
        bond("CB-02", "D005", 240, 8, "ICRA AAA"),
        bond("CB-03", "D006", 95, 3, "CARE AAA"),
        bond("CB-04", "D003", 130, 2, "CRISIL AAA"),
        bond("CB-05", "D009", 126 - 4 * ago, 2, "ICRA AA+"),
        bond("T2-01", "D007", 55, 9, "CRISIL AA+", capital=True),
        facility("CP-01", "D009", "commercial_paper", 60, "Money market", rating="A1+"),
        facility("CD-01", "D002", "certificate_of_deposit", 110, "Money market", rating="A1+"),
        facility("CM-01", "D007", "call_money", 40, "Money market"),
        facility("CL-01", "D001", "clearing_trade", 380, "Clearing"),
        facility("DF-01", "D001", "default_fund", 45, "Clearing"),
        facility("EQ-01", "D001", "equity", 12, "Clearing"),
    ]


def _derivatives(today: date) -> list[Derivative]:
    agreement = "ISDA-Corvandel"
    return [
        Derivative("OIS-01", "D002", "interest_rate", cr(900), cr(11.4), add_years(today, 4), netting_set=agreement),
        Derivative("OIS-02", "D002", "interest_rate", cr(650), cr(-7.9), add_years(today, 2), netting_set=agreement),
        Derivative("OIS-03", "D007", "interest_rate", cr(500), cr(4.1), add_years(today, 6), collateral=cr(3)),
        Derivative("FX-01", "D006", "fx", cr(120), cr(1.6), today + timedelta(150)),
        Derivative("OIS-04", "D001", "interest_rate", cr(3000), cr(18), add_years(today, 3)),
    ]


def _repos(day: date, today: date) -> list[Repo]:
    gilt, corporate, ends = add_years(today, 9), add_years(today, 5), day + timedelta(45)
    return [
        Repo("RP-01", "D001", "borrow", cr(3500), "GS-01", cr(3560), "sovereign", gilt, ends),
        Repo("RP-02", "D008", "borrow", cr(200), "CB-01", cr(218), "aa", corporate, ends),
        Repo("RP-03", "D007", "lend", cr(150), "GS-01", cr(152), "sovereign", gilt, ends),
    ]
