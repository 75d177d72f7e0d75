"""What a person or a program is told when a request fails. None of it needs the database."""

import sys

from django.db import InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

DATABASE_DOWN = (OperationalError, InterfaceError)


def health(request: HttpRequest) -> HttpResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DATABASE_DOWN:
        return JsonResponse({"status": "database unavailable"}, status=503)
    return JsonResponse({"status": "ok"})


def bad_request(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return _answer(request, 400, "That request cannot be read", "Check the address and the size of what was sent.")


def forbidden(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    reason = str(exception or "") or "Your role does not allow this."
    return _answer(request, 403, "Not allowed", f"{reason} An administrator can change what you are given.")


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = "Nothing was changed. Go back, reload the page and try again. Cookies must be allowed for this site."
    return _answer(request, 403, "That form has expired", advice)


def not_found(request: HttpRequest, exception: Exception | None = None) -> HttpResponse:
    return _answer(request, 404, "Not found", "Nothing is at this address, or it belongs to another lender.")


def length_required(request: HttpRequest) -> HttpResponse:
    advice = "Nothing was changed. Send it again with a Content-Length header."
    return _answer(request, 411, "That body is too large to send in chunks, or was cut short", advice)


def busy(request: HttpRequest) -> HttpResponse:
    again = "Send it again" if request.path.startswith("/api/") else "Reload this page to send it again"
    advice = f"An upload or another large change is being stored for this lender. Nothing was changed. {again} shortly."
    return _unavailable(request, "The book is being updated", advice)


def server_error(request: HttpRequest) -> HttpResponse:
    if isinstance(sys.exception(), DATABASE_DOWN):
        return _unavailable(request, "The database is not answering", "Try again in a moment.")
    return _answer(request, 500, "Something went wrong", "Give your administrator the request id to find in the log.")


def _unavailable(request: HttpRequest, title: str, advice: str) -> HttpResponse:
    response = _answer(request, 503, title, advice)
    response["Retry-After"] = "5"
    return response


def _answer(request: HttpRequest, status: int, title: str, advice: str) -> HttpResponse:
    request_id = getattr(request, "id", "")
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": f"{title}. {advice}", "request_id": request_id}, status=status)
    page = render_to_string("failure.html", {"title": title, "advice": advice, "request_id": request_id})
    return HttpResponse(page, status=status)
