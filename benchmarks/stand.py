"""A throw-away installation on this machine: PostgreSQL, Redis, and the processes that are measured."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import psutil

from config.server.postgres import DATABASE, USER, Cluster

Figures = dict[str, float]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_for(condition: Callable[[], object], every: float = 0.05, seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still waiting after {seconds} seconds.")
        time.sleep(every)


def listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run(module: str, *arguments: object) -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        complaints = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed:\n{complaints[-2000:]}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


@contextmanager
def background(*command: object, **environment: str) -> Iterator[psutil.Process]:
    with subprocess.Popen(list(map(str, command)), env=os.environ | environment, stdout=subprocess.DEVNULL) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def peak_megabytes(process: psutil.Process) -> float:
    """Of the largest of a process and its children. Linux only."""
    statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in (process, *process.children(recursive=True)))
    return max(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) / 1024


@contextmanager
def installation(home: Path) -> Iterator[None]:
    """Loads Django here, and leaves the environment set for every process that is started."""
    from config.runtime import application

    port, cluster = free_port(), Cluster(home)
    redis = ("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", home)
    with ExitStack() as stack:
        stack.enter_context(cluster.running())
        stack.enter_context(background(*redis))
        wait_for(lambda: listening(port))
        os.environ.update(
            HEADROOM_HOME=str(home),
            HEADROOM_LOG_LEVEL="WARNING",
            DATABASE_URL=f"postgres://{USER}@{quote(cluster.host, safe='')}/{DATABASE}",
            REDIS_URL=f"redis://127.0.0.1:{port}/0",
        )
        stack.enter_context(application())
        yield
