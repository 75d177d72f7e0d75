"""The lender's own columns on a facility, such as its state or branch.

A facility keeps them all in one text, so that it stays hashable: a line of `name=value` for each, in order of name.
"""

import re
from collections.abc import Mapping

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


def tags_text(tags: Mapping[str, str]) -> str:
    """Blank values are left out."""
    pairs = sorted((tag_name(name), " ".join(value.split())) for name, value in tags.items())
    return "\n".join(f"{name}={value}" for name, value in pairs if name and value)


def tags_in(text: str) -> dict[str, str]:
    return {name: value for name, _, value in (line.partition("=") for line in text.split("\n") if line)}


def tag_of(text: str, name: str) -> str:
    """The value of one tag, or "" if the facility does not have it."""
    return next((value for each, value in tags_in(text).items() if squashed(each) == squashed(name)), "")
