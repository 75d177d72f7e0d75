"""A link in words."""

from collections.abc import Callable

from norms.book.rows import Link
from norms.book.vocabulary import LINK_KINDS
from notation.printing import percent


def link_sentence(link: Link, name_of: Callable[[str], str]) -> str:
    held = link.percent if link.kind == "votes" else None
    verb = LINK_KINDS[link.kind].lower() if held is None else f"has {percent(held)} of the votes in"
    return f"{name_of(link.from_id)} {verb} {name_of(link.to_id)}"
