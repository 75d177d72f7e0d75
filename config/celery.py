"""The Celery app. Tasks are `@shared_task`s in any app's `tasks`, where a `SCHEDULE` joins the beat schedule."""

from typing import Any

from celery import Celery, signals
from django.db import close_old_connections, connections

from config.discovery import rooms

app = Celery("headroom")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


@signals.import_modules.connect
def find_tasks(**_: Any) -> None:
    for module in rooms("tasks"):
        app.conf.beat_schedule.update(getattr(module, "SCHEDULE", {}))


@signals.beat_init.connect
def sweep_at_once(sender: Any, **_: Any) -> None:
    """Celery would wait a whole interval first, so a scheduler that kept restarting would never send anything."""
    for entry in sender.scheduler.schedule.values():
        sender.scheduler.apply_entry(entry)


@signals.task_prerun.connect
def check_connection(sender: Any, **_: Any) -> None:
    """A worker keeps its connection between tasks, as a web process does between requests."""
    if not sender.request.is_eager:
        close_old_connections()


@signals.task_failure.connect
def drop_connection(sender: Any, **_: Any) -> None:
    """Any lock that the task still had goes with it."""
    if not sender.request.is_eager:
        connections.close_all()


@signals.task_success.connect
def note_sweep(sender: Any, **_: Any) -> None:
    from controls.sweeps import note_finished

    for name, entry in app.conf.beat_schedule.items():
        if entry["task"] == sender.name and not sender.request.args:
            note_finished(name)


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """Celery installs its own log format unless something listens here."""
