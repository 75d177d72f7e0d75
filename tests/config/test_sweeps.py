"""The scheduled sweeps do not stop, and if they do, it shows."""

from datetime import timedelta

import psutil
import pytest
from django.utils import timezone

from controls.models import Lender, Sweep
from controls.sweeps import WATCHED, note_finished
from diligence import tasks as diligence
from exposures import tasks as exposures
from tests.support.books import make_lender
from tests.support.people import client_as, make_user
from tests.support.processes import eventually, log_entries


def test_serve_restarts_a_killed_scheduler_and_says_so(attached):
    server = attached.serve()
    eventually(lambda: Sweep.objects.filter(name__in=WATCHED).count() == len(WATCHED))
    [scheduler] = [each for each in psutil.Process(server.pid).children() if each.cmdline()[-1] == "scheduler"]
    scheduler.kill()
    eventually(lambda: any("scheduler ended" in entry["message"] for entry in log_entries(server)))
    restarted = timezone.now()
    eventually(lambda: Sweep.objects.filter(name__in=WATCHED, finished_at__gt=restarted).count() == len(WATCHED))


def test_late_sweeps_show_on_the_pages_and_in_the_metrics(db, settings):
    settings.METRICS_TOKEN = "secret"
    client = client_as(make_user("dev", "board", make_lender()))

    def shown():
        metrics = client.get("/metrics", headers={"Authorization": "Bearer secret"}).text
        age = float(metrics.split("\nheadroom_sweep_age_seconds ")[1].split()[0])
        return "Alerts have stopped" in client.get("/", follow=True).text, age // 3600

    assert shown() == (False, 0)
    Lender.objects.update(created_at=timezone.now() - timedelta(hours=9))
    assert shown() == (True, 9)
    for name in WATCHED:
        note_finished(name)
    assert shown() == (False, 0)
    Sweep.objects.filter(name="alerts").update(finished_at=timezone.now() - timedelta(hours=2))
    assert shown() == (True, 2)


@pytest.mark.parametrize(
    ("module", "task", "step"), [(exposures, "sweep", "catch_up"), (diligence, "search_books", "search_if_due")]
)
def test_one_lenders_failure_does_not_end_a_sweep(db, monkeypatch, caplog, module, task, step):
    lenders, reached = [make_lender(name="First"), make_lender(name="Second")], []

    def fail(lender, *_):
        reached.append(lender)
        raise ZeroDivisionError

    monkeypatch.setattr(module, step, fail)
    getattr(module, task)()
    assert reached == lenders
    assert f"failed for lender {lenders[0].pk}" in caplog.text
