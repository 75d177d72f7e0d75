"""The NBFC's ordinary borrowers: seeded, so the sample is the same every time."""

from datetime import date, timedelta
from functools import cache
from itertools import product
from random import Random
from typing import Any

from demo.books.common import cr, facility
from norms.book.rows import Associate, Counterparty, Facility, Membership

STARTS = ("Brin", "Cald", "Drov", "Elth", "Farn", "Gavr", "Isk", "Jorv", "Kelm", "Mirv", "Nask", "Prav", "Rusk", "Thal")
ENDS = ("antra", "evik", "oria", "undi", "ashk", "ellin", "omir", "uvan")
TRADES = {
    "Power": ("Hydro Power", "Renewables"),
    "Transport": ("Tollways", "Logistics"),
    "Textiles": ("Spinning Mills", "Garments"),
    "Chemicals": ("Chemicals", "Pigments"),
    "Food processing": ("Dairy", "Sugar Mills"),
    "Automobiles": ("Auto Parts", "Gears"),
    "Services": ("Hospitals", "Hotels"),
    "Metals": ("Castings",),
    "Trade": ("Traders", "Exports"),
}
SIZE, GROUPS = 110, 6


@cache
def _borrowers() -> list[tuple[Counterparty, str]]:
    random = Random(1)
    stems = random.sample([start + end for start, end in product(STARTS, ENDS)], SIZE)
    borrowers = []
    for number in range(SIZE):
        sector = random.choice(list(TRADES))
        # The first few come in threes that share a name, and are declared as groups.
        stem, trade = stems[number], random.choice(TRADES[sector])
        if number < 3 * GROUPS:
            stem, sector = stems[number - number % 3], list(TRADES)[number % len(TRADES)]
            trade = TRADES[sector][0]
        name = f"{stem} {trade} {random.choice(('Ltd', 'Pvt Ltd'))}"
        address = f"Plot {number + 1}, Sample Industrial Estate {number % 17 + 1}"
        borrowers.append((Counterparty(f"C{101 + number}", name, address=address), sector))
    return borrowers


def counterparties() -> list[Counterparty]:
    return [party for party, _ in _borrowers()]


def memberships() -> list[Membership]:
    return [
        Membership(party.name.split()[0], party.counterparty_id, reason="Common promoter")
        for party in counterparties()[: 3 * GROUPS]
    ]


def associates() -> list[Associate]:
    """A lender's nominee, who sits on many boards and connects none of them."""
    return [
        Associate(party.counterparty_id, "director", "Sample Nominee Director", "99000900")
        for party in counterparties()[::3]
    ]


def facilities(today: date, ago: int) -> list[Facility]:
    random = Random(2)
    found: list[tuple[int, Facility]] = []
    for party, sector in _borrowers():
        for _ in range(random.randint(1, 4)):
            size, age = min(random.lognormvariate(1.9, 0.9), 34), random.randint(1, 40)
            found.append((age, _loan(random, today, len(found), party.counterparty_id, sector, size, ago)))
    return [loan for age, loan in found if age > ago]


def _loan(random: Random, today: date, number: int, party: str, sector: str, size: float, ago: int) -> Facility:
    prefix, kind = random.choices(
        [("TL", "term_loan"), ("WC", "working_capital"), ("BG", "guarantee"), ("LE", "lease")], [6, 3, 1, 1]
    )[0]
    details: dict[str, Any] = {"maturity": today + timedelta(random.randint(120, 2900))}
    if kind == "working_capital":
        details |= {"sanctioned": cr(round(size * 1.3, 1)), "commitment": "up_to_1y"}
    elif kind == "guarantee":
        details |= {"cash_margin": cr(round(size / 10, 2))}
    else:
        details |= {"infrastructure": sector in ("Power", "Transport")}
        if size < 2.5:
            until = today + timedelta(20 + 9 * number)
            details |= {"cover": "guarantee_scheme", "cover_amount": cr(round(size * 0.75, 2)), "cover_until": until}
        # Repaid by the quarter.
        size *= 1 + 0.03 * (ago // 3)
    return facility(f"{prefix}-{2001 + number}", party, kind, size, sector, **details)
