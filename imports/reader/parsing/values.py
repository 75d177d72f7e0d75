"""Reading one cell that is not an amount or a date: ids, names, yes and no, and words from a list."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from rapidfuzz import fuzz, process

from imports.reader import accepted_headings
from imports.reader.schema import FACILITIES, Column
from notation.amounts import CURRENCY_SIGNS, split_amount
from notation.names import plain
from notation.sheets import unguarded

NOTHING = frozenset(accepted_headings.NOTHING.split("|"))
UNSAVED_FORMULA = "#UNSAVED-FORMULA"
is_error = re.compile(
    r"#(?:N/A|REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|#{2,})|Err:\d+", re.I
).fullmatch
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+E[-+]?|E\+)\d+", re.IGNORECASE)
is_ditto = re.compile(r"\W*(?:do|ditto|same as above)\W*|[\"“”〃]+|,,|''", re.IGNORECASE).fullmatch
COMPANY = re.compile(r"\b(?:ltd|limited|llp|pvt|inc|plc|corp|corporation|company|co|bank|trust)\W*$", re.IGNORECASE)
_ABSENT = {
    "group": frozenset(accepted_headings.NO_GROUP.split("|")),
    "pan": frozenset(accepted_headings.NO_PAN.split("|")),
}


class Mendable(ValueError):
    """A value that a reading option would let be read. `remedy` holds parts of a layout, if one can be guessed."""

    def __init__(self, message: str = "", **remedy: object) -> None:
        super().__init__(message)
        self.remedy = json.dumps(remedy) if remedy else ""


class UnknownWord(Mendable):
    """A value that a person can give a meaning to."""


def tidy(cell: str) -> str:
    """Removes stray spaces, invisible characters, and wrappings that stop a spreadsheet from changing the text."""
    text = " ".join(_INVISIBLE.sub("", cell).split())
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        text = text[2:-1]
    return unicodedata.normalize("NFC", unguarded(text))


def content(cell: str) -> str:
    """The cell's text, or "" if the text only means "nothing"."""
    text = tidy(cell)
    if text == UNSAVED_FORMULA:
        raise ValueError("This formula has no saved value. Open the workbook, let it calculate, and save it.")
    if is_error(text):
        raise ValueError("The cell holds a spreadsheet error. Correct its formula, or type the value.")
    return "" if text.casefold() in NOTHING else text


def is_amount(cell: str) -> bool:
    try:
        split_amount(cell)
    except ValueError:
        return False
    return True


def close_to(text: str, choices: Iterable[str], cutoff: int = 70) -> str:
    found = process.extract(text, list(choices), scorer=fuzz.ratio, processor=plain, limit=3, score_cutoff=cutoff)
    return " Did you mean " + " or ".join(f"'{choice}'" for choice, _, _ in found) + "?" if found else ""


def read_id(text: str) -> str:
    if _SCIENTIFIC.fullmatch(text):
        raise ValueError("A spreadsheet has turned this id into a number and lost digits. Export the column as text.")
    return re.sub(r"^(?:'(\d+)|(\d+)\.0)$", r"\1\2", text)


def read_currency(text: str) -> str:
    word = text.casefold().rstrip(".")
    code = "INR" if re.fullmatch(r"(indian )?rupees?", word) else CURRENCY_SIGNS.get(word, word.upper())
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("That is not a currency. Use its three-letter code, such as INR or USD.")
    return code


def _key(text: str) -> str:
    # "<1y" and ">1y" differ only in punctuation.
    return plain(text.replace("<", " under ").replace(">", " over ")) or text


def word_reader(column: Column, meanings: Mapping[str, str]) -> Callable[[str], str]:
    """Reads a column's words by our names, their labels, the usual spellings and the user's own `meanings`."""
    spelt = {"yes": accepted_headings.YES, "no": accepted_headings.NO} if column.kind == "flag" else column.spellings
    known = {_key(other): word for word, others in spelt.items() for other in others.split("|")}
    known |= {_key(text): word for word, label in column.words.items() for text in (label, word)}
    own = {_key(theirs): known.get(_key(ours)) if ours else "" for theirs, ours in meanings.items()}
    known |= {theirs: ours for theirs, ours in own.items() if ours is not None}

    def read(text: str) -> str:
        key = _key(read_id(text))
        for form in (key, key.removesuffix("s"), _key(re.sub(r"(?<=[A-Za-z]{2})s\b", "", text))):
            if form in known:
                return known[form]
        if column.name in ("cover", "sensitive", "relation") and key in ("no", "n", "0", "false"):
            return ""
        listed = f" It can be {', '.join(column.words)}."
        offered = (word for word in column.words if word not in accepted_headings.CAPPED_TYPES)
        hint = listed if len(column.words) < 8 else close_to(text, offered) or listed
        message = f"Unknown {column.name}.{hint} Say what it means with --means '{column.name}:{text}=...'."
        if guess := _likely_meaning(column, text):
            raise UnknownWord(message, meanings={column.name: {text: guess}})
        raise UnknownWord(message)

    return read


def _likely_meaning(column: Column, text: str) -> str:
    """Guesses a word's meaning, but only ever as a value that counts in full and has no cap of its own."""
    if column is FACILITIES.columns["status"]:
        return "open"
    if (
        column is not FACILITIES.columns["type"]
        or re.search(r"(?i)\bipo\b", text)
        or (is_amount(text) and len(text) > 5)
    ):
        return ""
    return next(
        (kind for kind, signs in accepted_headings.TYPE_SIGNS.items() if re.search(signs, text.lower())), "term_loan"
    )


@cache
def _type_reader() -> Callable[[str], str]:
    return word_reader(FACILITIES.columns["type"], {})


def type_named(text: str) -> str:
    """The type that a sheet's name or a section heading gives, or ""."""
    try:
        return _type_reader()(re.sub(r"^\W*(?:[A-Za-z]|\d+|[IVXivx]+)[.)] *", "", tidy(text)) or "?")
    except ValueError:
        return ""


def text_reader(column: Column, meanings: Mapping[str, str]) -> Callable[[str], object]:
    """A function that reads a cell's content. It returns None for a blank."""
    if column.words:
        word = word_reader(column, meanings)
        if column.kind == "flag":
            return lambda text: {"yes": True, "no": False}.get(word(text))
        return lambda text: word(text) or None
    if column.kind == "currency":
        return read_currency
    absent = _ABSENT.get(column.name, frozenset())
    if column.kind == "code":
        return lambda text: None if plain(text) in absent else read_id(text).replace(" ", "").upper()
    if column.kind == "id" or column.name == "group":
        return lambda text: None if text.casefold() in absent else read_id(text)
    return str
