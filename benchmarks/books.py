"""A seeded book of any size: five facilities to a party, skewed groups, and every kind of relief."""

import csv
import random
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

COLUMNS = (
    "facility_id", "counterparty_id", "type", "outstanding", "undrawn", "commitment", "provision", "infrastructure",
    "sector", "deducted", "cash_margin", "cover", "cover_amount", "cover_provider",
)  # fmt: skip
SECTORS = ("Power", "Roads", "Steel", "Textiles", "Real estate", "Retail trade", "Chemicals", "Agriculture")
TYPES = ("term_loan",) * 12 + ("working_capital",) * 3 + ("bond", "bond", "guarantee", "equity", "underwriting")
# The first forty parties are one group, and have the first 200 facilities and no others, at every size.
PROBE_PARTIES = 40
PROBE = "P0"
PRUDENTIAL_COLUMNS = ("overdue_since", "security_value", "loan_category")
CUT_COLUMNS = ("rating", "tag.state", "tag.branch", "maturity")
RATINGS = ("AAA", "AA", "AA", "A", "A", "BBB", "BB", "")
# Twenty limits on cuts of the book, as scope, where, each, percent and of.
CUTS = (
    *(("portfolio", "", each, 70, "book") for each in ("tag.state", "tag.branch", "rating", "type", "sector")),
    *(("portfolio", f"rating<{grade}", "", 90, "book") for grade in ("AA", "A", "BBB")),
    *(("portfolio", f"years>{years}", "", 95, "book") for years in (3, 5, 7)),
    ("portfolio", "type=guarantee|underwriting", "", 30, "book"),
    ("portfolio", "sector=Real estate; rating<A", "", 30, "book"),
    ("portfolio", "sector=Power; infrastructure=yes", "tag.state", 30, "book"),
    ("portfolio", "rating<A; years>5", "tag.state", 30, "book"),
    *((scope, "related_party=yes", "", 15, "tier1") for scope in ("portfolio", "party", "group")),
    ("party", "rating<A", "", 10, "tier1"),
    ("group", "years>5", "", 30, "tier1"),
)


def write_book(
    folder: Path,
    size: int,
    today: date,
    changed: float = 0,
    days: int = 0,
    cuts: bool = False,
    prudential: bool = False,
) -> None:
    """With `changed`, that share of the facilities has been partly repaid. Every balance falls a little in `days`."""
    folder.mkdir(parents=True)
    parties = size // 5
    facilities = _facilities(size, parties, changed, days)
    if cuts:
        facilities = _with_cut_columns(facilities, today)
    if prudential:
        facilities = _with_prudential_columns(facilities, today)
    _write(folder / "facilities.csv", COLUMNS + CUT_COLUMNS * cuts + PRUDENTIAL_COLUMNS * prudential, facilities)
    _write(folder / "counterparties.csv", ("counterparty_id", "name", "kind", "relation", "group"), _parties(parties))
    _write(folder / "links.csv", ("from_id", "kind", "to_id", "percent"), links(parties, parties // 20))
    as_of = today - timedelta(60)
    capital = [(as_of, "tier1", 100_000_000_000), (as_of, "group_deduction", 1_000_000_000)]
    capital += [(as_of, "tier2", size * 10**7), (as_of, "other_assets_100", 0)] * prudential
    _write(folder / "capital.csv", ("as_of", "item", "amount"), capital)
    limits: list[tuple[Any, ...]] = [
        ("policy", "party", "", "", "", 20, ""),
        ("policy", "sector", "Power", "", "", 9000, ""),
    ]
    for number, (scope, *terms) in enumerate(CUTS * cuts):
        limits.append(("policy", scope, f"Limit {number}" * (scope == "portfolio"), *terms))
    _write(folder / "limits.csv", ("kind", "scope", "target", "where", "each", "percent", "of"), limits)


def _with_cut_columns(facilities: Iterable[Iterable[Any]], today: date) -> Iterator[Iterable[Any]]:
    rng = random.Random(5)
    for row in facilities:
        branch, maturity = rng.randrange(200), today + timedelta(rng.randrange(30, 3650))
        yield *row, rng.choice(RATINGS), f"State {branch % 28}", f"Branch {branch}", maturity


def _with_prudential_columns(facilities: Iterable[Iterable[Any]], today: date) -> Iterator[Iterable[Any]]:
    """One in twenty is overdue, and a third of those are NPAs."""
    rng = random.Random(6)
    for row in facilities:
        days = rng.choice([90, 90, 1500]) if rng.random() < 0.05 else 0
        overdue = today - timedelta(rng.randrange(days)) if days else ""
        yield *row, overdue, rng.choice(["", rng.randrange(10**7)]), rng.choice(["", "", "consumer", "housing", "cre"])


def _write(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def _parties(count: int) -> Iterator[tuple[str, ...]]:
    rng = random.Random(1)
    syllables = ("ka", "ro", "vi", "tan", "mel", "su", "dra", "pon", "li", "gho", "bar", "ne")
    group, room = "", 0
    for number in range(count):
        name = "".join(rng.choices(syllables, k=4)).title()
        if not room:
            # A fifth of the parties are in groups: most of two or three, a few of hundreds.
            room = min(350, int(rng.paretovariate(1.3)) + 1)
            group = f"G{number}" if number < count // 5 else ""
        room -= 1
        own = PROBE_PARTIES <= number < PROBE_PARTIES + 5
        named = "PROBE" if number < PROBE_PARTIES else group
        yield f"P{number}", f"{name} {rng.choice(SECTORS)} Ltd", "company", "subsidiary" if own else "", named
    yield "GOI", "Government of India", "central_government", "", ""
    yield "STATE", "A state government", "state_government", "", ""
    yield from ((f"BANK{number}", f"Protection seller {number}", "bank", "", "") for number in range(20))


def links(parties: int, count: int) -> Iterator[tuple[str, str, str, str]]:
    """Trees of holdings among the last parties, most of them small, with some joint holdings and dependence."""
    rng = random.Random(2)
    company = head = parties - 1
    made = 0
    while made < count:
        company -= 1
        if rng.random() < 0.3:
            head = company
            continue
        holder, roll = rng.randint(company + 1, head), rng.random()
        if roll < 0.1:
            rows = [(f"P{company}", "depends_on", f"P{holder}", "")]
        elif roll < 0.2 and holder != head:
            rows = [(f"P{each}", "votes", f"P{company}", "30") for each in (holder, head)]
        else:
            rows = [(f"P{holder}", "votes", f"P{company}", rng.choice(["26", "51", "74", "100"]))]
        made += len(rows)
        yield from rows


def _facilities(size: int, parties: int, changed: float, days: int) -> Iterator[Iterable[Any]]:
    rng, repaying = random.Random(3), random.Random(4)
    for number in range(size):
        probe = number < 5 * PROBE_PARTIES
        party = number % PROBE_PARTIES if probe else rng.randrange(PROBE_PARTIES, parties)
        paise = min(int(rng.lognormvariate(19, 1.8)), 2 * 10**12)
        row: dict[str, Any] = dict.fromkeys(COLUMNS, "")
        row.update(facility_id=f"F{number}", counterparty_id=f"P{party}", type=rng.choice(TYPES))
        row.update(sector=rng.choice(SECTORS), infrastructure="yes" if rng.random() < 0.15 else "no")
        if rng.random() < 0.25:
            row.update(undrawn=paise // 300, commitment=rng.choice(["over_1y", "up_to_1y", "cancellable"]))
        row.update(_relief(rng, row["type"], paise // 400))
        if PROBE_PARTIES <= party < PROBE_PARTIES + 5 and row["type"] == "term_loan":
            row["deducted"] = paise // 400
        paise -= paise // 10 if repaying.random() < changed else 0
        paise -= days * (paise // 2000 + 1)
        yield (row | {"outstanding": f"{paise // 100}.{paise % 100:02}"}).values()


def _relief(rng: random.Random, kind: str, rupees: int) -> dict[str, Any]:
    roll = rng.random()
    if roll < 0.04:
        return {"cash_margin": rupees}
    if roll < 0.06:
        return {"provision": rupees}
    if roll < 0.08:
        return {
            "cover": rng.choice(["central_guarantee", "guarantee_scheme"]),
            "cover_amount": rng.choice([rupees, ""]),
        }
    if roll < 0.082:
        return {"cover": "state_guarantee", "cover_provider": "STATE"}
    if roll < 0.1 and kind == "bond":
        return {"cover": rng.choice(["cds_current", "cds_permanent"]), "cover_provider": f"BANK{rng.randrange(20)}"}
    return {"counterparty_id": "GOI"} if roll < 0.102 and kind == "bond" and rupees % 2 else {}
