import logging
import time
from collections.abc import Callable
from uuid import uuid4

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from config import failures, logs, metrics
from config.server.chunked import is_unmeasured
from controls.errors import Busy
from controls.locking import waiting_briefly

Handler = Callable[[HttpRequest], HttpResponse]

log = logging.getLogger("headroom.request")

PROBES: dict[str, Handler] = {"/healthz": failures.health, "/metrics": metrics.scrape}


def identify(get_response: Handler) -> Handler:
    """Gives each request the id that ties its log lines, audit entries and response together."""

    def middleware(request: HttpRequest) -> HttpResponse:
        vars(request)["id"] = identity = uuid4().hex
        token = logs.request_id.set(identity)
        started = time.perf_counter()
        response = get_response(request)
        response["X-Request-ID"] = identity
        if request.path not in PROBES and not request.path.startswith(settings.STATIC_URL):
            seconds = time.perf_counter() - started
            metrics.observe(request, response, seconds)
            # Never log the query string, which can hold a borrower's name or a sign-in code.
            fields = {"status": response.status_code, "ms": round(seconds * 1000, 1)}
            log.info("%s %s", request.method, request.path, extra={"fields": fields})
        logs.request_id.reset(token)
        return response

    return middleware


def probes(get_response: Handler) -> Handler:
    """Answers ahead of the host and TLS checks, since a probe knows only an address and a port."""

    def middleware(request: HttpRequest) -> HttpResponse:
        return PROBES.get(request.path, get_response)(request)

    return middleware


def protect(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        # PostgreSQL cannot hold or compare a NUL, so one in an address could only end in a server error.
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return failures.bad_request(request)
        if is_unmeasured(request.META):
            return failures.length_required(request)
        response = get_response(request)
        response.setdefault("Content-Security-Policy", settings.CONTENT_SECURITY_POLICY)
        response.setdefault("Cache-Control", "private, no-store")
        return response

    return middleware


class BriefWaits:
    """Limits a request's wait for a long load. Otherwise a few waiting requests would take every thread."""

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        with waiting_briefly(settings.LOCK_WAIT_SECONDS):
            return self.get_response(request)

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        return failures.busy(request) if isinstance(exception, Busy) else None
