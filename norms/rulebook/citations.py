"""A rulebook's short citation, such as "CRM 13(1) [T]", as a lender's pages and reports give it."""

import re
from functools import cache

from norms.rulebook.files import load_shipped, shipped_ids

_MARKED = re.compile(r"(.+?)(?: \[([TSR])\](?:; |$)|$)")
_DIRECTIONS = re.compile(r"RBI \((?:NBFC - )?(.+)\) Directions(?:, (?:\d+ \w+ )?(\d{4}))?")
_FLAGS = {"R": "our reading", "S": "from a secondary source"}


def _short_title(title: str) -> str:
    if found := _DIRECTIONS.search(title):
        return ", ".join(filter(None, (f"{found[1]} Directions", found[2])))
    return re.sub(r"^RBI/\S+, |, as of .*", "", title)


@cache
def _documents() -> dict[str, str]:
    books = map(load_shipped, shipped_ids())
    return {code: _short_title(title) for book in books for code, title in book.documents.items()}


@cache
def citation_in_words(citation: str) -> str:
    """Names each direction once, and flags only what is not in RBI's text. Several citations may be joined by "; "."""
    documents, last = _documents(), ""

    def named(found: re.Match[str]) -> str:
        nonlocal last
        title = f"the draft {documents[found[1]].split(',')[0]}" if found[2] else documents[found[1]]
        place = "" if not found[3] else "Annex" if found[3] == " Annex" else "para "
        repeated, last = title == last and bool(place), title
        return place if repeated else ", ".join(filter(None, (title, place)))

    pattern = re.compile(rf"\b({'|'.join(documents)})\b( draft)?( Annex| (?=\d))?")
    parts = []
    for cite, mark in _MARKED.findall(citation):
        words, flag = pattern.sub(named, cite), _FLAGS.get(mark, "")
        parts.append(words if flag in words else f"{words} ({flag})")
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]
