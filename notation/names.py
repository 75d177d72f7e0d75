"""When two spellings are the same name."""

import re
import unicodedata
from functools import lru_cache

from notation.instruments import issuer_name

_SHORT_FORMS = {
    "limited": "ltd", "private": "pvt", "company": "co", "corporation": "corp", "corpn": "corp", "and": "",
}  # fmt: skip
_ASCII_WORD = re.compile("[a-z0-9]+")
_COURTESY = re.compile(r"(?i)^\W*(?:(?:m\s*/\s*s|messrs|the)\b\W*)+|[,(]\s*the\s*\)?\s*$")
# "(P) Ltd" and "Mills P. Ltd", but not the initials in "K P Ltd".
_PRIVATE = re.compile(r"(?i)(?:\(\s*p\.?\s*\)|(?<=\w\w)\W+p\b)(?=\W*(?:ltd|limited)\b)")


def words(text: str) -> list[str]:
    """The words of a text in lower case, less punctuation. The vowel signs of Indian scripts are kept."""
    if text.isascii():
        return _ASCII_WORD.findall(text.lower())
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(char if unicodedata.category(char)[0] in "LMN" else " " for char in folded).split()


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A key that is equal for spellings that differ only in case, spacing or punctuation."""
    return "".join(words(text))


def bare_name(name: str) -> str:
    """The name without M/s, The or an instrument's details, and with (P) spelt out."""
    return _PRIVATE.sub(" pvt ", _COURTESY.sub("", issuer_name(name)))


def name_key(name: str) -> str:
    """A key that is equal however a name is written: Ltd or Limited, & or and, with or without M/s or a coupon."""
    return "".join(_SHORT_FORMS.get(word, word) for word in words(bare_name(name))) or plain(name)
