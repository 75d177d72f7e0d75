from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_http_methods

from controls.access import Right, require
from controls.errors import Forbidden
from controls.views.page_context import View, actor_of, problem


def admin_page(*methods: str) -> Callable[[View], View]:
    """Calls the view with the request and its Actor. Unlike other pages, these need no lender."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            actor = actor_of(request)
            if actor is None:
                raise PermissionDenied
            try:
                require(actor, Right.MANAGE_USERS)
                return require_http_methods(methods)(view)(request, actor, **arguments)
            except Forbidden as refusal:
                return problem(request, "Not allowed", str(refusal), 403)

        return guarded

    return decorate


def shown_once(request: HttpRequest, title: str, secret: str, advice: str, back: str) -> HttpResponse:
    """In the answer to the POST itself, so that the secret is never in a session or a message."""
    return render(request, "accounts/secret.html", {"title": title, "secret": secret, "advice": advice, "back": back})
