"""Makes every form, link and redirect name its page's lender, so that each tab stays with its own.

It is done to the finished page, so that no template can forget it. The session's lender is only the default for an
address that names none.
"""

import re
from collections.abc import Callable
from html import escape, unescape
from urllib.parse import parse_qs, urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from controls.views.page_context import LENDER, actor_of, lender_of, named_lender

Handler = Callable[[HttpRequest], HttpResponse]

# Templates escape <, > and " in users' text, so these can match only our own markup.
_FORM = re.compile(r"(<form\b[^>]*>)(.*?</form>)", re.S)
_ADDRESS = re.compile(r'(\s(?:href|hx-get|hx-post|data-suggest)=")([/?][^"]*)"')
_FIELD = f'<input type="hidden" name="{LENDER}"'


def carry_lender(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        is_page = not response.streaming and response.get("Content-Type", "").startswith("text/html")
        if not is_page or response.status_code >= 500 or request.path.startswith("/api/"):
            return response
        actor, lender = actor_of(request), lender_of(request)
        if actor is None or lender is None:
            return response
        # With one lender, URLs stay plain. Forms still name the lender, as the user may be moved while one is open.
        several = len(actor.lenders) > 1
        if several and "Location" in response and named_lender(request):
            response["Location"] = with_lender(response["Location"], lender.pk)
        page = _FORM.sub(lambda form: _with_field(form, lender.pk, several), response.text)
        if several:
            page = _ADDRESS.sub(lambda link: f'{link[1]}{escape(with_lender(unescape(link[2]), lender.pk))}"', page)
        response.content = page
        return response

    return middleware


def with_lender(address: str, number: int) -> str:
    parts = urlsplit(address)
    if parts.netloc or parts.path.startswith(settings.STATIC_URL) or LENDER in parse_qs(parts.query):
        return address
    return parts._replace(query=f"{parts.query}&{LENDER}={number}".lstrip("&")).geturl()


def _with_field(form: re.Match[str], number: int, several: bool) -> str:
    """Adds the lender field first in the form, so that a button of that name, as in the lender switch, wins."""
    if _FIELD in form[2] or not (several or 'method="post"' in form[1]):
        return form[0]
    return f'{form[1]}{_FIELD} value="{number}">{form[2]}'
