"""The five services of a throw-away installation. Only processes that were started here are ever killed."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Protocol
from urllib.parse import quote

import psutil

from benchmarks.stand import free_port, listening, wait_for
from config.server.postgres import DATABASE, USER, Cluster

# A worker or scheduler says nothing when it is ready. One that is killed younger than this has done no work.
STARTING_SECONDS = 6


class Service(Protocol):
    def start(self) -> None: ...
    def is_up(self) -> bool: ...
    def kill(self) -> None: ...


def _kill_family(parent: psutil.Process) -> None:
    """SIGKILL for it and all that it started. It is stopped first, so that it starts no more."""
    parent.suspend()
    family = [parent, *parent.children(recursive=True)]
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_for(lambda: not any(map(_lives, family)))


def _lives(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Program:
    def __init__(self, log: Path, *command: object, port: int | None = None) -> None:
        self.log, self.command, self.port = log, list(map(str, command)), port

    def start(self) -> None:
        with self.log.open("a") as output:
            self.process = subprocess.Popen(self.command, stdout=output, stderr=output)
        self.started = time.monotonic()

    def is_up(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"It ended by itself. {self.log.name} ends:\n{self.log.read_text()[-3000:]}")
        return listening(self.port) if self.port else time.monotonic() - self.started > STARTING_SECONDS

    def kill(self) -> None:
        if self.process.poll() is None:
            _kill_family(psutil.Process(self.process.pid))
        self.process.wait()


class Database:
    def __init__(self, home: Path) -> None:
        self.cluster = Cluster(home)

    def start(self) -> None:
        self.cluster.start()

    def is_up(self) -> bool:
        return self.cluster.postmaster() is not None

    def kill(self) -> None:
        if server := self.cluster.postmaster():
            _kill_family(server)


@contextmanager
def installation(home: Path, port: int) -> Iterator[dict[str, Service]]:
    """Loads Django here too, against that database. The web server listens on the loopback address, at `port`."""
    from config.runtime import application

    database, redis_port = Database(home), free_port()
    for name in [name for name in os.environ if name.startswith("HEADROOM_")]:
        del os.environ[name]
    os.environ.update(
        HEADROOM_HOME=str(home),
        HEADROOM_LOG_LEVEL="WARNING",
        HEADROOM_WEB_PROCESSES="2",
        HEADROOM_WORKER_PROCESSES="2",
        DATABASE_URL=f"postgres://{USER}@{quote(database.cluster.host, safe='')}/{DATABASE}",
        REDIS_URL=f"redis://127.0.0.1:{redis_port}/0",
    )
    run = (sys.executable, "-m", "config", "run")
    redis = ("redis-server", "--bind", "127.0.0.1", "--port", redis_port, "--save", "", "--dir", home)
    programs: dict[str, Service] = {
        "Redis": Program(home / "redis.log", *redis, port=redis_port),
        "web": Program(home / "web.log", *run, "web", "--port", port, port=port),
        "worker": Program(home / "worker.log", *run, "worker"),
        "scheduler": Program(home / "scheduler.log", *run, "scheduler"),
    }
    with ExitStack() as stack:
        stack.enter_context(database.cluster.running())
        stack.enter_context(application())
        for program in programs.values():
            program.start()
            stack.callback(program.kill)
        yield {"PostgreSQL": database, **programs}
