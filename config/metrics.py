"""/metrics, for Prometheus. It holds counts and ages, and no borrower or amount."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from alerts.queries import unsent
from controls.models import Approval, Lender
from controls.queries import source_dates
from controls.sweeps import last_swept
from exposures.models import Pending
from exposures.queries.positions import waiting_since
from notation.dates import today_in_india

REQUEST_SECONDS = Histogram("headroom_request_seconds", "Time to answer.", ["route", "method", "status"], registry=None)
METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")


def observe(request: HttpRequest, response: HttpResponse, seconds: float) -> None:
    if request.resolver_match is not None and request.method in METHODS:
        status = f"{response.status_code // 100}xx"
        # Failing to record a timing (folder removed, disk full) must not fail the request.
        with suppress(OSError):
            if folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
                Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
            REQUEST_SECONDS.labels(request.resolver_match.url_name, request.method, status).observe(seconds)


class Books(Collector):
    def collect(self) -> Iterator[Metric]:
        def measurer(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"headroom_{name}", meaning, labels=["lender", *labels])

        pending = measurer("pending_changes", "Changes that a worker has yet to take up.")
        pending_age = measurer("pending_age_seconds", "Age of the oldest of them.")
        book_age = measurer("book_age_days", "Days since the date that a source last spoke for.", "source")
        breaches = measurer("open_breaches", "Ceilings exceeded now: the rule's, or the Board's policy.", "ceiling")
        approvals = measurer("waiting_approvals", "Requests waiting for a second person.")
        outbox = measurer("unsent_alerts", "Mails and webhook posts that are waiting in the outbox.")
        now, today = timezone.now(), today_in_india()
        for lender in Lender.objects.all():
            pending.add_metric([lender.name], Pending.objects.filter(lender=lender, since__lte=today).count())
            pending_age.add_metric([lender.name], max(0, (now - (waiting_since(lender) or now)).total_seconds()))
            approvals.add_metric([lender.name], lender.approvals.filter(state=Approval.State.WAITING).count())
            outbox.add_metric([lender.name], unsent().filter(lender=lender).count())
            for source, day in source_dates(lender, today).items():
                book_age.add_metric([lender.name, source], (today - day).days)
            for ceiling in ("rule", "policy"):
                still_open = lender.breaches.filter(source=ceiling, closed_on=None, voided_at=None)
                breaches.add_metric([lender.name, ceiling], still_open.count())
        yield from (pending, pending_age, book_age, breaches, approvals, outbox)
        sweep_age = (now - (last_swept() or now)).total_seconds()
        yield GaugeMetricFamily("headroom_sweep_age_seconds", "Since the scheduled sweeps last ran.", max(0, sweep_age))


def scrape(request: HttpRequest) -> HttpResponse:
    offered = request.headers.get("Authorization", "")
    if not settings.METRICS_TOKEN or not constant_time_compare(offered, f"Bearer {settings.METRICS_TOKEN}"):
        advice = "Send HEADROOM_METRICS_TOKEN as a bearer token.\n"
        return HttpResponse(advice, "text/plain", 401, headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry()
    registry.register(Books())
    if (folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR")) and Path(folder).is_dir():
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return HttpResponse(generate_latest(registry), "text/plain; version=0.0.4; charset=utf-8")
