"""The users' guide: the Markdown files of `docs/` as HTML, and which part explains each page."""

import re
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from django.conf import settings
from django.urls import reverse
from markdown_it import MarkdownIt
from markdown_it.token import Token

FOLDER = settings.BASE_DIR / "docs"
CONTENTS = (
    *("using", "first-day", "loading", "file-formats", "groups", "doubts", "board-limits", "history-and-outlook"),
    *("alerts", "reports", "dealers", "rules"),
)
# Each part of the guide, with the first words of the addresses that it explains. Any other page gets "using".
EXPLAINS = {
    "first-day": ("setup", "lenders"),
    "loading#on-the-page": ("loads",),
    "groups": ("groups", "memberships", "regroup", "links", "confirm", "rebut", "associates"),
    "groups#suggestions": ("suggestions",),
    "groups#reviews-of-interdependence": ("reviews",),
    "doubts": ("doubts", "merge", "unmerge"),
    "board-limits": ("limits", "add-a-cut", "portfolio"),
    "history-and-outlook#what-changed": ("changes",),
    "history-and-outlook#looking-ahead": ("outlook",),
    "alerts": ("breaches",),
    "alerts#alerts": ("alerts",),
    "reports": ("reports",),
    "dealers": ("market-risk", "funding", "trading", "dealer"),
    "rules": ("rulebook", "settings"),
    "rules#capital": ("capital",),
    "rules#exemptions-and-cover": ("exemptions",),
    "rules#derivatives-and-repos": ("trades",),
    "using#credit-officer-can-i-sanction-this": ("check", "checks", "holds"),
    "using#director-are-we-within-limits": ("dashboard", "positions", "referrals"),
    "using#credit-committee-a-whole-agenda-at-once": ("committee",),
    "using#risk-staff-keep-the-book-right": ("work", "approvals", "add", "change", "end"),
    "using#auditor-and-administrator": ("audit", "users", "tokens"),
}
_PART_OF = {start: part for part, starts in EXPLAINS.items() for start in starts}


class Chapter(NamedTuple):
    title: str
    html: str
    # The anchor and text of each main heading.
    headings: list[tuple[str, str]]


def help_url(path: str) -> str:
    name, mark, anchor = _PART_OF.get(path.split("/")[1], "using").partition("#")
    return f"{reverse('guide', args=[name])}{mark}{anchor}"


def names() -> list[str]:
    return sorted(each.stem for each in FOLDER.glob("*.md"))


@cache
def chapter(name: str) -> Chapter:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.add_render_rule("table_open", lambda *_: '<div class="scroll" tabindex="0"><table>')
    parser.add_render_rule("table_close", lambda *_: "</table></div>")
    tokens = parser.parse((FOLDER / f"{name}.md").read_text(encoding="utf-8"))
    headings = []
    for token, following in pairwise(tokens):
        # The content security policy forbids the style with which Markdown aligns a column.
        token.attrs.pop("style", None)
        if token.type == "heading_open":
            text = "".join(each.content for each in following.children or ())
            token.attrSet("id", anchor := re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-"))
            headings += [(anchor, text)] * (token.tag == "h2")
        for child in following.children or ():
            _point_at_guide(child)
    options: Any = parser.options
    return Chapter(tokens[1].content, parser.renderer.render(tokens[3:], options, {}), headings)


def _point_at_guide(token: Token) -> None:
    if token.type == "image":
        token.attrSet("src", reverse("guide-image", args=[str(token.attrs["src"]).removeprefix("images/")]))
    elif token.type == "link_open" and not re.match(r"https?:|#", href := str(token.attrs["href"])):
        found = re.fullmatch(r"([\w-]+)\.md(#.*)?", href)
        token.attrSet("href", reverse("guide", args=[found[1]]) + (found[2] or "") if found else help_url("/"))
