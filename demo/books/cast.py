"""The NBFC's large borrowers, each there to show one thing."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from demo.books.common import book_date, cr, facility
from norms.arithmetic import add_years
from norms.book.rows import Associate, Counterparty, Facility, Link, Membership

SHARED_ADDRESS = "4th Floor, Sample Chambers, 12 Invented Road, Mumbai 400001"

COUNTERPARTIES = [
    Counterparty("C001", "Velmora Holdings Ltd"),
    Counterparty("C002", "Velmora Steel Ltd", pan="ZZZCV0002A"),
    Counterparty("C003", "Velmora Cement Ltd", pan="ZZZCV0003A"),
    Counterparty("C004", "Orsika Alloys Ltd", pan="ZZZCO0004A"),
    Counterparty("C005", "Suryavel Solar Parks Ltd", pan="ZZZCS0005A"),
    Counterparty("C006", "Suryavel Transmission Ltd"),
    Counterparty("C007", "Suryavel Wind Pvt Ltd"),
    Counterparty("C008", "Dhanvrik Realty Ltd", pan="ZZZCD0008A"),
    Counterparty("C009", "Quorvane Pharma Ltd", pan="ZZZCQ0009A"),
    Counterparty("C010", "Kestrava Textiles Ltd", pan="ZZZCK0010A"),
    Counterparty("C011", "Marundi Ports Ltd"),
    Counterparty("C012", "Tessoria Holdings Pvt Ltd"),
    Counterparty("C013", "Tessoria Polymers Ltd"),
    Counterparty("C014", "Tessoria Packaging Ltd"),
    Counterparty("C015", "Halvric Chemicals Ltd"),
    Counterparty("C016", "Pellucar Motors Ltd"),
    Counterparty("C017", "Axlewick Forgings Pvt Ltd"),
    Counterparty("C018", "Norvexa Developers Pvt Ltd", address=SHARED_ADDRESS),
    Counterparty("C019", "Ilmorak Estates Pvt Ltd", address=SHARED_ADDRESS),
    Counterparty("C020", "Jaskelin Buildcon Pvt Ltd"),
    Counterparty("C021", "Ombrika Agro Foods Pvt Ltd"),
    Counterparty("C022", "Ombrika Agro Food Private Limited"),
    Counterparty("C023", "Corvandel Bank Ltd", "bank"),
    Counterparty("C024", "Annavrit Grain Storage Corporation"),
    Counterparty("C025", "Madhyavan Power Distribution Ltd"),
    Counterparty("C026", "Zephrani Telecom Ltd"),
    Counterparty("C027", "Abhayora Life Insurance Ltd", "insurer"),
    Counterparty("C028", "Sample Housing Finance Ltd", "nbfc", "subsidiary"),
    Counterparty("C029", "Sample Advisory Services Ltd", relation="group_company"),
    Counterparty("C030", "Lumbrini Retail Ltd"),
    Counterparty("GOI", "Government of India", "central_government"),
    Counterparty("ST01", "State of Madhyavan (invented)", "state_government"),
]

MEMBERSHIPS = [
    Membership("Velmora", "C001", reason="Promoter's declaration"),
    *(Membership("Suryavel", party, reason="Common promoter") for party in ("C005", "C006", "C007")),
]

# Three builders that nobody has declared as a group.
ASSOCIATES = [
    *(Associate(party, "director", "Sample Director 101", "99000101") for party in ("C018", "C019", "C020")),
    *(Associate(party, "director", "Sample Director 102", "99000102") for party in ("C018", "C020")),
]


def links(today: date) -> list[Link]:
    takeover = book_date(today, 2)
    return [
        Link("C001", "votes", "C002", Decimal(74), reason="Annual return"),
        Link("C001", "votes", "C003", Decimal(60), reason="Annual return"),
        # Neither stake is control, but together they are: this is what puts the Velmora group in breach.
        Link("C002", "votes", "C004", Decimal(30), reason="Annual return"),
        Link("C003", "votes", "C004", Decimal(28), start=takeover, reason="Open offer completed"),
        Link("C012", "votes", "C013", Decimal(68), reason="Shareholding pattern"),
        Link("C013", "votes", "C014", Decimal(100), reason="Wholly owned subsidiary"),
        Link("C012", "control", "C015", status="suspected", reason="Said to appoint most of its board"),
        Link("C017", "depends_on", "C016", reason="Sells 80% of its output to this buyer"),
        Link("C021", "depends_on", "C030", status="rebutted", reason="Under a fifth of its sales, by audited accounts"),
        Link("C016", "votes", "C026", Decimal(26), reason="Shareholding pattern"),
    ]


def facilities(today: date, ago: int) -> list[Facility]:
    return [*_near_the_limits(ago), *_connected(today, ago), *_relieved(today, ago)]


def _near_the_limits(ago: int) -> list[Facility]:
    solar = {"infrastructure": True, "sub_sector": "Renewables", "rating": "A+"}
    realty = {"sensitive": "commercial_real_estate", "rating": "BBB+"}
    found = [
        facility("TL-1001", "C002", "term_loan", 150 + ago, "Metals", rating="A"),
        facility("WC-1002", "C002", "working_capital", 50, "Metals", sanctioned=cr(70), commitment="up_to_1y"),
        facility("BG-1003", "C002", "guarantee", 20, "Metals", cash_margin=cr(5)),
        facility("TL-1004", "C003", "term_loan", 156 - 2 * ago, "Cement", rating="A-"),
        facility("TL-1005", "C004", "term_loan", 128, "Metals", rating="BBB"),
        facility("TL-1006", "C005", "term_loan", 284 - 9 * ago, "Power", **solar),
        facility("WC-1007", "C005", "working_capital", 28, "Power"),
        facility("TL-1008", "C006", "term_loan", 150 + ago, "Power", **solar | {"sub_sector": "Transmission"}),
        facility("TL-1009", "C007", "term_loan", 30, "Power", sanctioned=cr(50), disbursed=cr(30), **solar),
        facility("TL-1010", "C008", "term_loan", 216 - 7 * ago, "Real estate", **realty),
        facility("NCD-1011", "C008", "bond", 58, "Real estate", previous_rating="BBB+", **realty),
        facility("TL-1012", "C009", "term_loan", 190 - 4 * ago, "Pharmaceuticals", rating="AA-"),
        facility("NCD-1013", "C009", "bond", 61, "Pharmaceuticals", rating="AA-", previous_rating="AA"),
        facility("TL-1014", "C010", "term_loan", 196 + ago, "Textiles", rating="A"),
    ]
    # A bridge loan that took its borrower over the limit for three months.
    if 5 <= ago <= 7:
        found.append(facility("BL-1015", "C010", "bridge_loan", 118 if ago == 6 else 104, "Textiles"))
    return found


def _unpaid(today: date, ago: int, days: int) -> date | None:
    """The due date of an instalment that is so many days overdue today, if it had fallen due by that month-end."""
    due = today - timedelta(days - 1)
    return due if due <= book_date(today, ago) else None


def _in_default(today: date, ago: int) -> dict[str, Any]:
    """It turned doubtful some weeks ago, and the loan system still provides for it as sub-standard."""
    return {"overdue_since": _unpaid(today, ago, 500), "security_value": cr(70), "asset_class": "Sub-standard"}


def _connected(today: date, ago: int) -> list[Facility]:
    builder = {"sensitive": "commercial_real_estate"}
    return [
        facility("TL-1020", "C013", "term_loan", 232 - 3 * ago, "Chemicals", rating="AA"),
        facility("TL-1021", "C014", "term_loan", 110, "Chemicals", sanctioned=cr(130), disbursed=cr(110)),
        facility("TL-1022", "C015", "term_loan", 142 + ago, "Chemicals", rating="BBB+"),
        facility("TL-1023", "C016", "term_loan", 140 + 2 * ago, "Automobiles", rating="AA"),
        facility("FC-1024", "C016", "term_loan", 42.5, "Automobiles", currency="USD", fx_rate=Decimal(85)),
        facility(
            "WC-1025",
            "C017",
            "working_capital",
            64,
            "Automobiles",
            sanctioned=cr(80),
            commitment="cancellable",
            overdue_since=_unpaid(today, ago, 12),
        ),
        facility("TL-1026", "C018", "term_loan", 188 - 5 * ago, "Real estate", **builder),
        facility("TL-1027", "C019", "term_loan", 164 - 6 * ago, "Real estate", **builder),
        facility("TL-1028", "C020", "term_loan", 147, "Construction", overdue_since=_unpaid(today, ago, 72)),
        facility("TL-1029", "C021", "term_loan", 96 + ago, "Food processing"),
        facility("WC-1030", "C022", "working_capital", 71, "Food processing"),
        facility("FA-1031", "C021", "factoring", 38, "Trade", recourse=False, debtor_id="C030"),
        facility("TL-1032", "C030", "term_loan", 82, "Trade", provision=cr(12.3), **_in_default(today, ago)),
    ]


def _relieved(today: date, ago: int) -> list[Facility]:
    # When this guarantee runs out, the port is in breach with no new lending.
    expiring = {"cover": "central_guarantee", "cover_amount": cr(190), "cover_until": today + timedelta(40)}
    state = {"cover": "state_guarantee", "cover_provider": "ST01", "cover_amount": cr(220)}
    swap = {"cover_provider": "C023", "maturity": add_years(today, 3), "rating": "A", "previous_rating": "A-"}
    shares = {"sensitive": "capital_market", "sensitive_line": "direct_investment"}
    return [
        facility("TL-1040", "C011", "term_loan", 400 + ago, "Transport", infrastructure=True, **expiring),
        facility("TL-1041", "C024", "term_loan", 260, "Food processing", cover="central_guarantee"),
        facility("TL-1042", "C025", "term_loan", 310, "Power", infrastructure=True, **state),
        facility("NCD-1043", "C026", "bond", 120, "Telecom", cover="cds_current", bought=cr(40), sold=cr(15), **swap),
        facility("NCD-1044", "C026", "bond", 60, "Telecom", cover="cds_permanent", cover_amount=cr(30), **swap),
        facility("FD-1045", "C023", "deposit", 45, "Financial services"),
        facility("EQ-1046", "C027", "equity", 45, "Financial services", cover="rbi_permission", **shares),
        facility("EQ-1047", "C028", "equity", 90, "Financial services", deducted=cr(30), **shares),
        facility("TL-1048", "C029", "term_loan", 60, "Services", sanctioned_on=book_date(today, 30)),
        facility("GS-1049", "GOI", "bond", 420 - 5 * ago, "Government", maturity=add_years(today, 6)),
        facility("TL-1050", "ST01", "term_loan", 150, "Government"),
    ]
