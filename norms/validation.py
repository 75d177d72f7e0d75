"""What makes a row, or a set of rows, unfit to calculate on. Files, forms and the API all ask here."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from norms.arithmetic import HUNDRED, ONE, TOO_LARGE, ZERO
from norms.book import vocabulary as words
from norms.book.columns import AMOUNTS, Coded, FacilityColumns, together
from norms.book.cuts import BadCut, conditions_of, each_of
from norms.book.parties import Parties, only_lends_its_name
from norms.book.rows import (
    Associate,
    Book,
    Counterparty,
    DealerDay,
    Derivative,
    Facility,
    Limit,
    Link,
    Membership,
    Repo,
    Row,
    Snapshot,
    TradingPosition,
)
from norms.book.tags import squashed
from norms.capital.worksheet import work_out
from norms.errors import CannotCalculate, Fault
from norms.paise import to_paise
from norms.rulebook.files import Rulebook
from notation.names import plain
from notation.printing import long_date, percent

Faults = Iterator[tuple[str, str]]
# The most that a company's votes may add up to, allowing for each holding having been rounded.
MOST_VOTES = Decimal(101)
_SIGNED = ("outstanding", "undrawn")
_OTHER_RULES = ("sector", "sensitive", "related_threshold")
TABLES = (
    "facilities", "counterparties", "memberships", "links", "associates", "capital", "limits", "derivatives", "repos",
    *words.DEALER_TABLES,
)  # fmt: skip
# What the rules of a facility look at, besides the sign and size of each amount.
_JUDGED_BY_VALUE = (
    "type", "commitment", "status", "cover", "sensitive", "sensitive_line", "stake_percent", "currency", "fx_rate",
    "recourse", "sector_head", "loan_category", "project_phase", "insurance_stake", "project_repaid_percent",
    "group_stake_percent", "risk_weight",
)  # fmt: skip
_JUDGED_IF_FILLED = ("counterparty_id", "cover_provider", "debtor_id")


def row_faults(row: Row) -> Faults:
    """Each column at fault, with a message that follows the column's name."""
    match row:
        case Facility():
            yield from _facility(row)
        case Counterparty():
            yield from _needs(row, "counterparty_id")
            yield from _among(
                row,
                kind=words.PARTY_KINDS,
                relation={"": "", **words.RELATIONS},
                related_party={"": "", **words.YES_OR_NO},
                public_sector={"": "", **words.YES_OR_NO},
            )
            if row.merged_into and row.merged_into == row.counterparty_id:
                yield "merged_into", "cannot be the borrower itself"
        case Membership():
            yield from _needs(row, "group", "counterparty_id")
            yield from _dated(row)
            if row.group.startswith(words.DERIVED_PREFIX):
                yield "group", f"cannot start with {words.DERIVED_PREFIX}, which marks a group derived from links"
            if row.group.startswith(words.FORMER_PREFIX):
                yield "group", f"cannot start with {words.FORMER_PREFIX}, which marks a group that has gone"
        case Link():
            yield from _link(row)
        case Associate():
            yield from _needs(row, "counterparty_id", "name")
            yield from _among(row, role=words.ASSOCIATE_ROLES)
        case Snapshot():
            yield from ((column, message) for _, column, message in _snapshot(row))
        case Limit():
            yield from _limit(row)
        case Derivative() | Repo():
            yield from _trade(row)
        case TradingPosition():
            yield from _position(row)
        case DealerDay():
            yield from _dealer_day(row)


def _is_plain_party(row: Counterparty) -> bool:
    """A quick test that a party is simple and valid, as most are in a large book."""
    return (
        bool(row.counterparty_id)
        and row.kind in words.PARTY_KINDS
        and not (row.relation or row.merged_into or row.related_party or row.public_sector)
    )


def _needs(row: Row, *columns: str) -> Faults:
    return ((column, "is needed") for column in columns if not getattr(row, column))


def _among(row: Row, **choices: Mapping[str, str]) -> Faults:
    for column, allowed in choices.items():
        if getattr(row, column) not in allowed:
            yield column, f"must be one of {', '.join(filter(None, allowed))}"


def _amounts(row: Row, signed: Iterable[str], unsigned: Iterable[str]) -> Faults:
    for column in (*signed, *unsigned):
        if amount := getattr(row, column):
            if abs(amount) >= TOO_LARGE:
                yield column, "is too large to be an amount in rupees"
            elif amount < 0 and column in unsigned:
                yield column, "cannot be negative"


def _percentages(row: Row, *columns: str) -> Faults:
    for column in columns:
        if (number := getattr(row, column)) is not None and not (0 <= number <= HUNDRED and round(number, 6) == number):
            yield column, "must be from 0 to 100, with at most 6 decimals"


def _dated(row: Membership | Link | Limit) -> Faults:
    if row.start and row.until and row.until <= row.start:
        yield "until", f"must be after the start, {long_date(row.start)}"


def _facility_faults(facilities: FacilityColumns) -> Iterator[Fault]:
    """Judges one stand-in for all the rows that are alike in everything that `_facility` looks at."""
    columns: dict[str, Coded[Any]] = {name: getattr(facilities, name) for name in _JUDGED_BY_VALUE}
    for name in _JUDGED_IF_FILLED:
        columns[name] = Coded(getattr(facilities, name).filled.astype(np.intp), ["", "an id"])
    for name in AMOUNTS:
        if not (paise := getattr(facilities, name).paise).any():
            columns[name] = Coded.constant(ZERO, len(paise))
            continue
        sizes = (paise != 0).astype(np.intp) + (paise < 0)
        sizes[np.abs(paise) >= to_paise(TOO_LARGE)] = 3
        columns[name] = Coded(sizes, [ZERO, ONE, -ONE, TOO_LARGE][: sizes.max() + 1])
    # A stand-in has no other field, so a rule that reads one which is not listed fails loudly.
    stand_ins = together(*columns.values()).map(lambda cells: SimpleNamespace(**dict(zip(columns, cells, strict=True))))
    faults = stand_ins.map(lambda each: list(_facility(cast(Facility, each))))
    for row in np.flatnonzero(faults.filled).tolist():
        yield from (Fault("facilities", row, column, message) for column, message in faults.at(row))


def _facility(row: Facility) -> Faults:
    yield from _needs(row, "counterparty_id")
    yield from _among(
        row,
        type=words.FACILITY_TYPES,
        commitment=words.COMMITMENTS,
        status=words.FACILITY_STATUSES,
        cover={"": "", **words.COVERS},
        sensitive={"": "", **words.SENSITIVE_CLASSES},
        sensitive_line={"": "", **words.SENSITIVE_LINES},
        sector_head={"": "", **words.SECTOR_HEADS},
        loan_category={"": "", **words.LOAN_CATEGORIES},
        project_phase={"": "", **words.PROJECT_PHASES},
        insurance_stake={"": "", **words.INSURANCE_STAKES},
    )
    for name, lines in words.LINES_OF_CLASS.items():
        if row.sensitive_line in lines and row.sensitive != name:
            yield "sensitive", f"must be {name} for the sensitive_line {row.sensitive_line}"
    yield from _amounts(row, _SIGNED, [name for name in AMOUNTS if name not in _SIGNED])
    yield from _percentages(row, "stake_percent", "group_stake_percent", "project_repaid_percent")
    if (weight := row.risk_weight) is not None and not (
        0 <= weight <= words.MOST_WEIGHT and round(weight, 6) == weight
    ):
        yield "risk_weight", f"must be a percentage from 0 to {words.MOST_WEIGHT:,}, with at most 6 decimals"
    if not 0 < row.fx_rate < 10**6:
        yield "fx_rate", "must be more than zero, and less than a million"
    elif row.currency == "INR" and row.fx_rate != 1:
        yield "fx_rate", "must be 1 or blank for rupees; give the currency if the row is in another"
    if row.cover in words.MOVING_COVERS and not row.cover_provider:
        yield "cover_provider", f"is needed, because {row.cover} moves the exposure to its provider"
    if not row.cover and (row.cover_amount or row.cover_provider):
        yield "cover", "is needed where there is a cover amount or provider"
    if row.type == "factoring" and not row.recourse and not row.debtor_id:
        yield "debtor_id", "is needed for factoring without recourse"


def _link(row: Link) -> Faults:
    yield from _needs(row, "from_id", "to_id")
    yield from _among(row, kind=words.LINK_KINDS, status=words.LINK_STATUSES)
    yield from _percentages(row, "percent")
    yield from _dated(row)
    if row.from_id and row.from_id == row.to_id:
        yield "to_id", "cannot be the same borrower, which has no link to itself"
    if row.kind == "votes" and row.percent is None:
        yield "percent", "is needed for votes"


def _limit(row: Limit) -> Faults:
    yield from _among(row, kind=words.LIMIT_KINDS, scope=words.LIMIT_SCOPES, of=words.LIMIT_BASES)
    yield from _amounts(row, (), ("amount",))
    yield from _dated(row)
    if row.scope in ("sector", "portfolio") and row.percent is not None and row.percent > HUNDRED:
        # A sector may well be several times Tier 1.
        if row.percent >= 10**4 or round(row.percent, 6) != row.percent:
            yield "percent", "must be less than 10,000, with at most 6 decimals"
    else:
        yield from _percentages(row, "percent", "addon_percent")
    if row.kind == "policy":
        yield from _policy(row)
        return
    is_threshold = row.kind == "related_threshold"
    if row.scope not in (scopes := ("party",) if is_threshold else ("party", "group")):
        yield "scope", f"must be {' or '.join(scopes)} for {row.kind}"
    if is_threshold and row.amount is None:
        yield "amount", "is needed"
    elif not is_threshold:
        yield from _needs(row, "target", "percent", *(["reason"] if row.kind == "board_extra" else []))
    unused = ("target", "percent") if is_threshold else ("amount",)
    given = [name for name in (*unused, "addon_percent", "where", "each") if getattr(row, name)]
    yield from ((name, f"does not apply to {row.kind}") for name in given + ["of"] * (row.of != "base"))


def _policy(row: Limit) -> Faults:
    if row.percent is None and row.amount is None:
        yield "percent", "or amount is needed for a Board limit"
    if row.addon_percent and (row.scope == "sector" or row.is_cut):
        yield "addon_percent", f"does not apply to {'a sector' if row.scope == 'sector' else 'a part of the book'}"
    if row.scope == "portfolio" and not row.target.strip():
        yield "target", "is needed: it is the name of a portfolio limit"
    if row.each and row.scope != "portfolio":
        yield "each", "applies only to the scope portfolio"
    if row.where and row.scope == "sector":
        yield "where", "does not apply to a sector; use the scope portfolio, with sector=NAME among its conditions"
    for column, read in (("where", conditions_of), ("each", each_of)):
        try:
            if not read(text := getattr(row, column)) and text:
                yield column, "has no condition in it"
        except BadCut as error:
            yield column, str(error)


def _trade(row: Derivative | Repo) -> Faults:
    yield from _needs(row, "trade_id", "counterparty_id")
    if isinstance(row, Repo):
        yield from _needs(row, "security_id")
        yield from _among(row, side=words.REPO_SIDES, security_class=words.SECURITY_CLASSES)
        yield from _amounts(row, (), ("cash", "security_value"))
        if not 1 <= row.remargin_days <= 366:
            yield "remargin_days", "must be from 1 to 366"
        return
    yield from _among(row, kind=words.DERIVATIVE_KINDS, collateral_kind={"": "", **words.COLLATERAL_KINDS})
    yield from _amounts(row, ("mtm",), ("notional", "collateral"))
    yield from (
        (name, "must be from 1 to 1,000") for name in ("leverage", "exchanges") if not 1 <= getattr(row, name) <= 1000
    )
    if row.next_reset and row.next_reset > row.maturity:
        yield "next_reset", "cannot be after the maturity"


def _position(row: TradingPosition) -> Faults:
    yield from _needs(row, "position_id")
    yield from _amounts(row, ("market_value",), ())
    if row.duration is None and not row.flat:
        yield "duration", "is needed, unless the position takes the flat charge"
    elif row.duration is not None and not 0 <= row.duration <= HUNDRED:
        yield "duration", "must be from 0 to 100 years; a short position has a negative market value instead"


def _dealer_day(row: DealerDay) -> Faults:
    net = words.NET_DAILY_FIGURES
    yield from _amounts(row, net, [name for name in words.DAILY_FIGURES if name not in net])
    if not 1990 <= row.date.year < 2200:
        yield "date", "must be from 1990 to 2199"


def _snapshot(row: Snapshot) -> Iterator[tuple[int, str, str]]:
    yield from ((0, column, message) for column, message in _among(row, status=words.CAPITAL_STATUSES))
    if row.usable_from < row.as_of:
        yield 0, "usable_from", "cannot be before as_of"
    if not row.lines:
        yield 0, "item", "is needed"
    seen = set()
    for number, (item, amount, maturity) in enumerate(row.lines):
        if item not in words.CAPITAL_ITEMS:
            yield number, "item", "is not an item of the capital worksheet"
        elif item in seen and item != "subordinated_debt":
            yield number, "item", f"{item} is given twice in the capital of {long_date(row.as_of)}"
        if abs(amount) >= TOO_LARGE:
            yield number, "amount", "is too large to be an amount in rupees"
        elif amount < 0 and item not in ("tier1", "owned_fund", "net_worth", "cet1"):
            yield number, "amount", f"of {item} cannot be negative: losses and deductions are given as positive amounts"
        if item == "subordinated_debt" and maturity is None:
            yield number, "maturity", "is needed for subordinated debt"
        seen.add(item)


def book_faults(book: Book, rulebook: Rulebook) -> list[Fault]:
    """Every fault of every row, and those that only show between rows."""
    faults = list(_facility_faults(FacilityColumns.of(book.facilities))) if book.facilities else []
    faults += [
        Fault(table, index, column, message)
        for table in TABLES
        if table not in ("facilities", "capital")
        for index, row in enumerate(getattr(book, table))
        if table != "counterparties" or not _is_plain_party(row)
        for column, message in row_faults(row)
    ]
    parties = Parties(book.counterparties)
    faults += [*_capital(book, rulebook), *_one_party(book, parties), *_votes(book, parties), *_limits(book, rulebook)]
    return [*faults, *_repeated_days(book)]


def _repeated_days(book: Book) -> Iterator[Fault]:
    seen = set()
    for index, row in enumerate(book.dealer_days):
        if row.date in seen:
            yield Fault("dealer_days", index, "date", "is repeated; give each day one row, with that day's totals")
        seen.add(row.date)


def _capital(book: Book, rulebook: Rulebook) -> Iterator[Fault]:
    for index, snapshot in enumerate(book.capital):
        if faults := [Fault("capital", index, column, message, line) for line, column, message in _snapshot(snapshot)]:
            yield from faults
            continue
        first = max(snapshot.usable_from, rulebook.start)
        errors = []
        for day in (days := [first, *(day for day in rulebook.turning_days if day > first)]):
            try:
                work_out(snapshot, rulebook.on(day))
            except CannotCalculate as error:
                errors.append(error)
        items = [line.item for line in snapshot.lines]
        if len(errors) == len(days) and errors[-1].column in items:
            yield Fault("capital", index, "amount", f"is wrong. {errors[-1]}", items.index(errors[-1].column))


def _one_party(book: Book, parties: Parties) -> Iterator[Fault]:
    for index, row in enumerate(book.counterparties if parties.aliases else ()):
        first = parties.records.get(parties.id_of(row.counterparty_id), row)
        for column in () if only_lends_its_name(row) else ("kind", "relation"):
            if getattr(row, column) != getattr(first, column):
                same = f"{first.counterparty_id}, which is the same borrower by its PAN or by a merge"
                yield Fault("counterparties", index, column, f"disagrees with that of {same}")


def _votes(book: Book, parties: Parties, most: Decimal = MOST_VOTES) -> Iterator[Fault]:
    changes: defaultdict[str, list[tuple[date, Decimal, int]]] = defaultdict(list)
    for index, link in enumerate(book.links):
        if link.kind == "votes" and link.status == "confirmed" and link.percent and not any(_dated(link)):
            changes[parties.id_of(link.to_id)].append((link.start or date.min, link.percent, index))
            if link.until:
                changes[parties.id_of(link.to_id)].append((link.until, -link.percent, index))
    for company, moves in changes.items():
        total = ZERO
        for day, move, index in sorted(moves, key=lambda each: (each[0], each[1] > 0, each[2])):
            if (total := total + move) > most:
                when = "" if day == date.min else f" on {long_date(day)}"
                yield Fault("links", index, "percent", f"takes the votes in {company} to {percent(total)}{when}")
                break


def rounded_votes(book: Book, parties: Parties) -> list[str]:
    """A warning for each company whose votes add up to a little over 100%."""
    return [
        f"The last holding {fault.message}. That was accepted as rounding." for fault in _votes(book, parties, HUNDRED)
    ]


def _limits(book: Book, rulebook: Rulebook) -> Iterator[Fault]:
    alike: defaultdict[tuple[str, str, str, str], list[tuple[date, date, int]]] = defaultdict(list)
    taken = {
        *_OTHER_RULES,
        *(key.partition(".")[2] for key in rulebook.history if key.startswith(("portfolio.", "minimum.", "funding."))),
    }
    for index, row in enumerate(book.limits):
        start, until = row.start or date.min, row.until or date.max
        target = plain(row.target) if row.scope == "sector" else row.target
        alike[row.kind, row.scope, target, squashed(row.name) if row.is_further_ceiling else ""].append(
            (start, until, index)
        )
        if row.scope == "portfolio" and (row.target in taken or row.target.startswith(("party:", "group:"))):
            yield Fault("limits", index, "target", "is the name of another rule; give this limit a name of its own")
        if row.kind == "board_extra" and row.percent and row.scope in ("party", "group") and until > rulebook.start:
            days = [max(start, rulebook.start), *(day for day in rulebook.turning_days if start < day < until)]
            most = max(rulebook.on(day).value(f"ceiling.{row.scope}.total.board", ZERO) for day in days)
            if row.percent > most:
                allowed = f"at most {percent(most)}" if most else "no extra"
                message = f"is more than the Board may give: {rulebook.id} allows it {allowed} for a {row.scope}"
                yield Fault("limits", index, "percent", message)
    for (kind, scope, target, _), spans in alike.items():
        for (_, until, _), (start, _, index) in pairwise(sorted(spans)):
            if start < until:
                other = f"another {kind} row for {f'the {scope} {target}' if target else f'every {scope}'}"
                yield Fault("limits", index, "from", f"overlaps {other}; end one before the other starts")
