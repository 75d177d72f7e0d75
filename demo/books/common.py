from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from norms.arithmetic import add_months, round_paisa
from norms.book.rows import CapitalLine, Facility
from notation.printing import CRORE

MONTHS = 12
SERVICES = ("Clearing", "Financial services", "Money market", "Real estate", "Services", "Trade", "Transport")
# Every other sector is an industry.
SECTOR_HEADS = dict.fromkeys(SERVICES, "services") | {"Government": "others", "": ""}


def cr(crore: float | str) -> Decimal:
    return round_paisa(Decimal(str(crore)) * CRORE)


def book_date(today: date, months_ago: int) -> date:
    """Today for 0, the last month-end for 1, and so on."""
    return add_months(today.replace(day=1), 1 - months_ago) - timedelta(1) if months_ago else today


def quarter_ends(today: date, audit_days: int, review_days: int) -> list[tuple[date, str, date]]:
    """The last nine quarter-ends whose accounts are out, latest first, with their status and the day they came out."""
    ends = [day for months in range(1, 34) if (day := book_date(today, months)).month % 3 == 0]
    accounts = [
        (day, "audited", day + timedelta(audit_days))
        if day.month == 3
        else (day, "limited_review", day + timedelta(review_days))
        for day in ends
    ]
    return [quarter for quarter in accounts if quarter[2] <= today][:9]


def lines(**crore: float) -> tuple[CapitalLine, ...]:
    return tuple(CapitalLine(item, cr(amount)) for item, amount in crore.items())


def facility(key: str, party: str, kind: str, crore: float, sector: str = "", **details: Any) -> Facility:
    details.setdefault("asset_class", "Standard")
    details.setdefault("sector_head", SECTOR_HEADS.get(sector, "industry"))
    return Facility(party, kind, cr(round(crore, 4)), key, sector=sector, **details)
