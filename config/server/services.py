"""The long-running processes. `serve` runs this module once for each, and `headroom run` runs one alone."""

import gc
import os
import shutil
import signal
import socket
import sys
import threading
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil
from gunicorn.app.base import BaseApplication

from config import home
from config.runtime import collect_garbage_rarely, configure, require_usable_database
from config.server.chunked import with_chunked_bodies

GRACE_SECONDS = 10


class Web(BaseApplication):
    def __init__(self, bind: str) -> None:
        self.bind = bind
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": self.bind,
            "workers": _web_processes(),
            "worker_class": "gthread",
            "threads": _web_threads(),
            "preload_app": True,
            "graceful_timeout": GRACE_SECONDS,
            "control_socket_disable": True,
            "loglevel": "warning",
            "on_exit": lambda _: shutil.rmtree(os.environ["PROMETHEUS_MULTIPROC_DIR"], ignore_errors=True),
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from django.core.handlers.wsgi import WSGIHandler
        from django.urls import get_resolver

        configure()
        # Import every view once, before forking, so that no process's first request pays for it.
        get_resolver().url_patterns  # noqa: B018
        # Exclude loaded objects from collection. One check makes too few objects to start a collection, and those
        # that a large page starts are small enough not to stall a check.
        gc.freeze()
        gc.set_threshold(30_000, 3, 100)
        return with_chunked_bodies(WSGIHandler())


def web(bind: str) -> None:
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(_new_metrics_folder())
    Web(bind).run()


def _new_metrics_folder() -> Path:
    """Where this server's processes pool their request timings: beside the data, out of reach of /tmp's cleaners."""
    home.prepare()
    ours = home.folder() / "metrics" / socket.gethostname()
    for left in ours.glob("[0-9]*"):
        if int(left.name) == os.getpid() or not psutil.pid_exists(int(left.name)):
            shutil.rmtree(left, ignore_errors=True)
    folder = ours / str(os.getpid())
    folder.mkdir(parents=True, mode=0o700)
    return folder


def worker(*options: str) -> None:
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    _celery("worker", f"--concurrency={_worker_processes()}", *alone, *options)


def scheduler() -> None:
    _celery("beat")


def _celery(*arguments: str) -> None:
    # The worker is no more privileged than the web server beside it; docs/running.md says to avoid root for both.
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    configure()
    from config.celery import app

    app.start(["--quiet", *arguments])


def refuse_unusable_database() -> None:
    """A database that is only down is not refused, because a service may be started before its database."""
    from django.db import OperationalError, connection

    with suppress(OperationalError), closing(connection):
        require_usable_database()


def connections_needed() -> int:
    """The database connections needed, with a few to spare for commands and for PostgreSQL's own reserve."""
    return _web_processes() * _web_threads() + _worker_processes() + 8


def _web_processes() -> int:
    return _processes("HEADROOM_WEB_PROCESSES", most=8)


def _web_threads() -> int:
    return int(os.environ.get("HEADROOM_WEB_THREADS") or 4)


def _worker_processes() -> int:
    return _processes("HEADROOM_WORKER_PROCESSES", most=4)


def _processes(variable: str, most: int) -> int:
    return int(os.environ.get(variable) or min(max(os.cpu_count() or 2, 2), most))


def _stop_with_parent() -> None:
    """Standard input is a pipe from `serve`. It closes when `serve` ends, even by SIGKILL."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    collect_garbage_rarely()
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    services: dict[str, Any] = {"web": web, "worker": worker, "scheduler": scheduler}
    services[sys.argv[1]](*sys.argv[2:])
