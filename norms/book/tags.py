"""The lender's own columns on a facility, such as its state or branch.

A facility keeps them all in one text, so that it stays hashable: a line of `name=value` for each, in order of name.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

# In a file, the API or a limit, the tag "state" is the column "tag.state".
PREFIX = "tag."
_WRITTEN = re.compile(r"\s*tag\s*[.:_](.{1,60})", re.IGNORECASE | re.DOTALL)


def squashed(text: str) -> str:
    """A key that is equal for spellings that differ only in case, spacing or underscores."""
    return "".join(text.casefold().replace("_", " ").split())


def tag_name(written: str) -> str:
    """The name as it is kept: in lower case, with underscores between its words."""
    return "_".join(written.casefold().replace("_", " ").replace("=", " ").split())


def tag_column(written: str) -> str:
    """The column that a heading or key such as "Tag.Home State" names, or "" if it is not a tag's."""
    found = _WRITTEN.fullmatch(written)
    return PREFIX + name if found and (name := tag_name(found[1])) else ""


def tag_called(name: str) -> str:
    """The column for a tag's name, which may already have the prefix."""
    return tag_column(name) or tag_column(PREFIX + name)


def tags_text(tags: Mapping[str, str]) -> str:
    """Blank values are left out."""
    pairs = sorted((tag_name(name), " ".join(value.split())) for name, value in tags.items())
    return "\n".join(f"{name}={value}" for name, value in pairs if name and value)


def tags_in(text: str) -> dict[str, str]:
    return {name: value for name, _, value in (line.partition("=") for line in text.split("\n") if line)}


@lru_cache(maxsize=4096)
def tag_of(text: str, name: str) -> str:
    """The value of one tag, or "" if the facility does not have it."""
    return next((value for each, value in tags_in(text).items() if squashed(each) == squashed(name)), "")


def tag_columns(text: str) -> dict[str, str]:
    """The tags by column, as a file, a form or the API has them."""
    return {PREFIX + name: value for name, value in tags_in(text).items()}


def with_tags(text: str, columns: Mapping[str, Any]) -> str:
    """The tags after those among these columns have been set. A blank one is removed."""
    given = {name.removeprefix(PREFIX): value or "" for name, value in columns.items() if name.startswith(PREFIX)}
    replaced = set(map(squashed, given))
    return tags_text({name: value for name, value in tags_in(text).items() if squashed(name) not in replaced} | given)


def spelt_once(columns: Iterable[str]) -> list[str]:
    """These columns, keeping only the first spelling of each."""
    found: dict[str, str] = {}
    for column in columns:
        found.setdefault(squashed(column), column)
    return list(found.values())
