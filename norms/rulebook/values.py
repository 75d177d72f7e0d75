"""Readers for the kinds of value that a rulebook holds. Each raises ValueError saying what it wanted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from norms.arithmetic import TOO_LARGE
from norms.book.cuts import BadCut, conditions_of
from norms.book.rows import Profile
from norms.book.vocabulary import FACILITY_TYPES, INSURANCE_STAKES, PARTY_KINDS, RELATIONS

Reader = Callable[[Any], Any]
INFORMATION_ONLY_GROUNDS = tuple(Profile().grounds)


class Key(NamedTuple):
    label: str
    read: Reader
    # Whether a rulebook may set the key to `false` to switch the rule off.
    optional: bool = True


@dataclass(frozen=True)
class Selector:
    """Which claims a portfolio rule counts. An empty or absent condition takes all."""

    types: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    relations: tuple[str, ...] = ()
    government: bool | None = None
    capital_instrument: bool | None = None
    unlisted: bool | None = None
    rated: bool | None = None
    # Further conditions, written as in the Board's limits.
    where: str = ""
    # Whether the party has any open facility for commercial real estate.
    in_real_estate: bool | None = None
    stake_above: Decimal | None = None
    against_own_shares: bool | None = None
    short_ncd: bool | None = None
    issued_for_under_months: int | None = None
    insurance_stake: tuple[str, ...] = ()
    # The lender's own stake and that of the rest of its group, together.
    stake_with_group_above: Decimal | None = None
    # It selects nothing once the lender's owned fund has reached this.
    while_owned_fund_under: Decimal | None = None


@dataclass(frozen=True)
class PortfolioRule:
    """A ceiling on what `counts` selects: `amount`, or `percent` of what `of` selects or else of `base`. With
    both, it is the lower, or the amount alone while the base is unknown."""

    title: str
    counts: tuple[Selector, ...]
    of: tuple[Selector, ...] = ()
    percent: Decimal | None = None
    amount: Decimal | None = None
    per_party: bool = False
    when: str = ""
    new_stake_above: Decimal | None = None
    base: str = "capital_funds"
    # "gross", or "committed": what is outstanding and undrawn, with no factor or provision.
    counting: str = "gross"
    # If given, these grounds alone decide whether it is for information only.
    information_only_when: tuple[str, ...] = ()


def number(most: Decimal | int, least: int = 0, places: int = 4) -> Reader:
    def read(value: Any) -> Decimal:
        if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
            raise ValueError("a number, with no quotes")
        if not least <= value <= most or round(value, places) != value:
            raise ValueError(f"a number from {least} to {most}, with at most {places} decimals")
        return Decimal(value)

    return read


percentage = number(100)


class Rupees(Decimal):
    """A value that is an amount, and so is not printed as a percentage."""


def amount(value: Any) -> Rupees:
    return Rupees(number(TOO_LARGE, places=2)(value))


class Factor(Decimal):
    """A value that is multiplied by, and so is not printed as a percentage."""


def factor(value: Any) -> Factor:
    return Factor(number(100)(value))


def rising(read: Reader) -> Reader:
    def in_order(value: Any) -> tuple[Any, ...]:
        if list(found := read(value)) != sorted(set(found)):
            raise ValueError("a list in rising order")
        return tuple(found)

    return in_order


def whole(value: Any) -> int:
    return int(number(1000, least=1, places=0)(value))


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def day(value: Any) -> date:
    if type(value) is not date:
        raise ValueError("a date such as 2027-04-01, with no quotes")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("some text in quotes")
    return value


def one_of(words: Collection[str]) -> Reader:
    def read(value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            raise ValueError(f"one of {', '.join(words)}")
        return value

    return read


def list_of(item: Reader, length: int | None = None) -> Reader:
    def read(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list) or not value or length not in (None, len(value)):
            raise ValueError(f"a list of {length or 'one or more'} in square brackets")
        return tuple(item(each) for each in value)

    return read


def table_of(words: Collection[str], item: Reader) -> Reader:
    """A value for each of some words, and under "other" for all the rest."""
    return lambda value: _fields(value, dict.fromkeys((*words, "other"), item))


def looked_up(table: Mapping[str, Decimal], word: str) -> Decimal | None:
    return table.get(word, table.get("other"))


def _fields(value: Any, readers: Mapping[str, Reader], needed: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, dict) or not set(needed) <= value.keys() <= readers.keys():
        raise ValueError(f"a table of {', '.join(readers)}" + (f", with {' and '.join(needed)}" if needed else ""))
    found = {}
    for name, each in value.items():
        try:
            found[name] = readers[name](each)
        except ValueError as error:
            raise ValueError(f"{name} to be {error}") from None
    return found


def _where(value: Any) -> str:
    try:
        conditions_of(text(value))
    except BadCut as error:
        raise ValueError(f"conditions that can be read, but it {error}") from None
    return str(value)


def _selector(value: Any) -> Selector:
    readers = {
        "types": list_of(one_of([*FACILITY_TYPES, "derivative", "repo"])),
        "kinds": list_of(one_of(PARTY_KINDS)),
        "relations": list_of(one_of(RELATIONS)),
        **dict.fromkeys(("government", "capital_instrument", "unlisted", "rated", "in_real_estate"), flag),
        "where": _where,
        **dict.fromkeys(("against_own_shares", "short_ncd"), flag),
        **dict.fromkeys(("stake_above", "stake_with_group_above"), percentage),
        "issued_for_under_months": whole,
        "insurance_stake": list_of(one_of(INSURANCE_STAKES)),
        "while_owned_fund_under": number(TOO_LARGE, places=2),
    }
    return Selector(**_fields(value, readers))


def portfolio_rule(value: Any) -> PortfolioRule:
    readers = {
        "title": text,
        "counts": list_of(_selector),
        "of": list_of(_selector),
        "percent": percentage,
        "amount": number(TOO_LARGE, places=2),
        "per_party": flag,
        "when": one_of(["held_by_nofhc"]),
        "new_stake_above": percentage,
        "base": one_of(["tier1", "owned_fund", "capital_funds", "net_worth", "audited_owned_fund"]),
        "information_only_when": list_of(one_of(INFORMATION_ONLY_GROUNDS)),
        "counting": one_of(["gross", "committed"]),
    }
    rule = PortfolioRule(**_fields(value, readers, needed=("title", "counts")))
    if rule.percent is None and rule.amount is None:
        raise ValueError("either percent or amount")
    if any(each.while_owned_fund_under for each in rule.counts) and not rule.per_party:
        raise ValueError("while_owned_fund_under only with per_party")
    if rule.of and (rule.percent is None or rule.per_party):
        raise ValueError("`of` only with a percent, and not per party")
    return rule
