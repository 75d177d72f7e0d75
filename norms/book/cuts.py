"""A cut of the book: the `where` and `each` of a limit, read, checked and put into words."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from norms.book import vocabulary as words
from norms.book.ratings import GRADES
from norms.book.rows import Limit
from norms.book.tags import PREFIX, squashed, tag_name
from notation.names import plain
from notation.printing import in_words, percent

UNRATED, NONE, BLANK = "unrated", "none", "(blank)"
# Best first.
RATINGS = (*GRADES, UNRATED)
# Each column that a limit can name, apart from tags, with its label.
COLUMNS = {
    "type": "type",
    "sector": "sector",
    "sub_sector": "sub-sector",
    "sensitive": "sensitive class",
    "rating": "rating",
    "asset_class": "asset class",
    "currency": "currency",
    "infrastructure": "infrastructure",
    "unlisted": "unlisted",
    "years": "years to maturity",
    "kind": "kind of borrower",
    "relation": "relation to the lender",
    "related_party": "related party",
}
# The columns that have a fixed list of values, with each value's label.
CHOICES: dict[str, Mapping[str, str]] = {
    "type": words.FACILITY_TYPES,
    "sensitive": {NONE: "None", **words.SENSITIVE_CLASSES},
    "rating": {grade: grade for grade in RATINGS},
    "kind": words.PARTY_KINDS,
    "relation": {NONE: "None", **words.RELATIONS},
    **dict.fromkeys(("infrastructure", "unlisted", "related_party"), words.YES_OR_NO),
}
COMPARISONS = {"<": "below", "<=": "at most", ">": "above", ">=": "at least"}
MOST_YEARS = 100
# A full stop tells values apart only within a number: "M.P." is "MP", but "1.5" is not "15".
_STRAY = re.compile(r"[|;]|(?<=[^\d.])\.|(?<=\d)\.(?!\d)")
_CONDITION = re.compile(r"([^!<>=]*)(!=|<=|>=|=|<|>)(.*)", re.DOTALL)


class BadCut(ValueError):
    """Its message follows the name of the limit's column, `where` or `each`."""


class Condition(NamedTuple):
    """`values` are as written, except that one from a fixed list is that list's own word."""

    column: str
    operator: str
    values: tuple[str, ...]

    @property
    def keys(self) -> frozenset[str]:
        return frozenset(key_of(self.column, value) for value in self.values)

    def __str__(self) -> str:
        return f"{self.column}{self.operator}{'|'.join(self.values)}"


@lru_cache(maxsize=4096)
def key_of(column: str, value: str) -> str:
    """Equal for spellings of one value. A tag keeps its signs, which may be all that tells A+ from A."""
    if not column.startswith(PREFIX):
        return plain(value)
    return _STRAY.sub("", squashed(unicodedata.normalize("NFKC", value)))


def label_of(column: str) -> str:
    return COLUMNS.get(column) or column.removeprefix(PREFIX).replace("_", " ")


def column_named(text: str) -> str:
    kind, dot, name = text.partition(".")
    if dot and squashed(kind) + dot == PREFIX and tag_name(name):
        return PREFIX + tag_name(name)
    if column := next((each for each in COLUMNS if squashed(each) == squashed(text)), ""):
        return column
    raise BadCut(f"names '{text.strip()}', which is not one of {', '.join(COLUMNS)} or {PREFIX}NAME")


def each_of(text: str) -> str:
    if not text.strip():
        return ""
    if (column := column_named(text)) == "years":
        raise BadCut("cannot be years; compare it in `where`, as in years>5")
    return column


@lru_cache(maxsize=1024)
def conditions_of(where: str) -> tuple[Condition, ...]:
    return tuple(_condition(part) for part in where.split(";") if part.strip())


def _condition(text: str) -> Condition:
    if not (found := _CONDITION.fullmatch(text)):
        raise BadCut(f"has '{text.strip()}', which is not a condition such as sector=Power or rating<A")
    column, operator = column_named(found[1]), found[2]
    values = [" ".join(value.split()) for value in found[3].split("|")]
    has_two_signs = found[3].startswith(("=", "<", ">")) and not column.startswith(PREFIX)
    if has_two_signs or not all(key_of(column, value) for value in values):
        raise BadCut(f"has '{text.strip()}', which needs one sign and then a value")
    if column == "years":
        if (
            operator not in COMPARISONS
            or not re.fullmatch("[0-9]{1,3}", found[3].strip())
            or int(found[3]) > MOST_YEARS
        ):
            raise BadCut(f"must compare years with a whole number up to {MOST_YEARS} by <, <=, > or >=, as in years>5")
        return Condition(column, operator, (str(int(found[3])),))
    if operator in COMPARISONS and (column != "rating" or len(values) > 1):
        raise BadCut(f"can use {operator} only with years, or with one grade of rating")
    return Condition(column, operator, tuple(_value(column, value) for value in values))


def _value(column: str, value: str) -> str:
    if column == "currency" and not re.fullmatch("[A-Za-z]{3}", value):
        raise BadCut(f"has the currency '{value}', which is not a code of three letters such as USD")
    if (choices := CHOICES.get(column)) is None:
        return value
    for word, label in choices.items():
        if squashed(value) in (squashed(word), squashed(label)):
            return word
    sign = ", with no + or -" * (column == "rating")
    raise BadCut(f"has '{value}' for {column}, which must be one of {', '.join(choices)}{sign}")


def facility_columns_named(row: Limit) -> list[str]:
    """The columns of the facilities table that a limit on a cut turns on."""
    named = (*(each.column for each in conditions_of(row.where)), each_of(row.each))
    own = (each for each in named if each not in ("", "kind", "relation", "related_party"))
    return list(dict.fromkeys("maturity" if each == "years" else each for each in own))


def condition_in_words(condition: Condition) -> str:
    column, operator, values = condition
    if column == "years":
        return (
            f"{COMPARISONS[operator].replace('above', 'over').replace('below', 'under')} {values[0]} years to maturity"
        )
    if operator in COMPARISONS:
        return f"rated {COMPARISONS[operator]} {values[0]}"
    if CHOICES.get(column) is words.YES_OR_NO and len(values) == 1:
        is_so = (values[0] == "yes") == (operator == "=")
        return ("" if is_so else "not ") + ("to a related party" if column == "related_party" else column)
    named = " or ".join(CHOICES.get(column, {}).get(value, value) for value in values)
    return f"{label_of(column)} {'is' if operator == '=' else 'is not'} {named}"


@lru_cache(maxsize=256)
def conditions_in_words(where: str) -> str:
    return ", and ".join(map(condition_in_words, conditions_of(where)))


def cut_in_words(row: Limit, name: str = "") -> str:
    """What a limit on a cut applies to, such as "Each state (rated below A)". `name` is its party's or group's."""
    conditions = conditions_in_words(row.where)
    if row.scope != "portfolio":
        subject = name or row.target or f"Each {'borrower' if row.scope == 'party' else 'group'}"
    else:
        subject = (
            f"Each {label_of(each_of(row.each))}" if row.each else "Facilities" if conditions else "The whole book"
        )
    return f"{subject} ({conditions})" if conditions else subject


def limit_in_words(row: Limit, base_name: str = words.LIMIT_BASES["base"], name: str = "") -> str:
    """The whole limit as a sentence, such as "Each state: at most 20% of the book"."""
    return f"{cut_in_words(row, name)}: at most {size_in_words(row, base_name)}"


def size_in_words(row: Limit, base_name: str) -> str:
    base = base_name if row.of == "base" else words.LIMIT_BASES[row.of]
    sizes = [f"{percent(row.percent)} of {base}"] if row.percent is not None else []
    sizes += [in_words(row.amount)] if row.amount is not None else []
    return "the lower of " * (len(sizes) > 1) + " and ".join(sizes)
