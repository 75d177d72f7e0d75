"""When two spellings are the same name."""

import unicodedata
from functools import lru_cache

_SHORT_FORMS = {"limited": "ltd", "private": "pvt"}


def words(text: str) -> list[str]:
    """The words of a text in lower case, less punctuation. The vowel signs of Indian scripts are kept."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(char if unicodedata.category(char)[0] in "LMN" else " " for char in folded).split()


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """The same for spellings that differ only in case, spacing or punctuation."""
    return "".join(words(text))


def name_key(name: str) -> str:
    """As `plain`, and the same for Ltd and Limited, Pvt and Private."""
    return "".join(_SHORT_FORMS.get(word, word) for word in words(name))
