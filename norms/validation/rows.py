"""What makes one row unfit to calculate on, whatever the other rows are."""

from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from norms.arithmetic import HUNDRED, ONE, TOO_LARGE, ZERO
from norms.book import vocabulary as words
from norms.book.columns import AMOUNTS, Coded, FacilityColumns, together
from norms.book.cuts import BadCut, conditions_of, each_of
from norms.book.rows import (
    Associate,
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
from norms.errors import Fault
from norms.paise import to_paise
from notation.printing import long_date

Faults = Iterator[tuple[str, str]]
_SIGNED = ("outstanding", "undrawn")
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
            yield from date_faults(row)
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
            yield from ((column, message) for _, column, message in snapshot_faults(row))
        case Limit():
            yield from _limit(row)
        case Derivative() | Repo():
            yield from _trade(row)
        case TradingPosition():
            yield from _position(row)
        case DealerDay():
            yield from _dealer_day(row)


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


def date_faults(row: Membership | Link | Limit) -> Faults:
    if row.start and row.until and row.until <= row.start:
        yield "until", f"must be after the start, {long_date(row.start)}"


def facility_faults(facilities: FacilityColumns) -> Iterator[Fault]:
    """Judges one stand-in for all the rows that are alike in everything that `_facility` looks at."""
    columns: dict[str, Coded[Any]] = {name: getattr(facilities, name) for name in _JUDGED_BY_VALUE}
    for name in _JUDGED_IF_FILLED:
        columns[name] = Coded.flags(getattr(facilities, name).filled).map(lambda is_filled: "an id" * is_filled)
    for name in AMOUNTS:
        if not (paise := getattr(facilities, name).paise).any():
            columns[name] = Coded.constant(ZERO, len(paise))
            continue
        sizes: Any = (paise != 0).astype(np.int8)
        sizes[paise < 0] = 2
        sizes[(paise >= to_paise(TOO_LARGE)) | (paise <= -to_paise(TOO_LARGE))] = 3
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
    yield from date_faults(row)
    if row.from_id and row.from_id == row.to_id:
        yield "to_id", "cannot be the same borrower, which has no link to itself"
    if row.kind == "votes" and row.percent is None:
        yield "percent", "is needed for votes"


def _limit(row: Limit) -> Faults:
    yield from _among(row, kind=words.LIMIT_KINDS, scope=words.LIMIT_SCOPES, of=words.LIMIT_BASES)
    yield from _amounts(row, (), ("amount",))
    yield from date_faults(row)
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


def snapshot_faults(row: Snapshot) -> Iterator[tuple[int, str, str]]:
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
