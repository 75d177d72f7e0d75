"""Reads a page as its user would, and fills its forms as a browser would."""

import re
from html import unescape
from html.parser import HTMLParser

from django.utils.html import strip_tags


def text(response):
    whole = response.content.decode()
    main = re.search(r"<main.*</main>", whole, re.S)[0] if "<html" in whole else whole
    spaced = re.sub(r"</(td|th|dt|dd|p|h\d|li)>|<small>", " ", re.sub(r"<svg.*?</svg>", "", main, flags=re.S))
    return " ".join(
        unescape(strip_tags(spaced))
        .replace("\N{MINUS SIGN}", "-")
        .replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
        .split()
    )


class _Fields(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self.select = {}, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "select":
            self.select = given["name"]
        elif tag == "option" and self.select and ("selected" in given or self.select not in self.values):
            self.values[self.select] = [given["value"]]
        elif tag == "input" and "name" in given and "disabled" not in given:
            ticked = given["type"] in ("checkbox", "radio")
            if not ticked or "checked" in given:
                self.values.setdefault(given["name"], []).append(given.get("value", "on" * ticked))

    def handle_endtag(self, tag):
        self.select = None if tag == "select" else self.select


def submit(response, **typed):
    """Posts the page's one form with what it already holds, and what is typed."""
    fields = _Fields()
    fields.feed(re.search(r'<main.*?(<form method="post".*?</form>)', response.content.decode(), re.S)[1])
    return response.client.post(response.wsgi_request.get_full_path(), fields.values | typed, follow=True)


def confirm(preview, **typed):
    return submit(preview, confirm=preview.context["seal"], **typed)
