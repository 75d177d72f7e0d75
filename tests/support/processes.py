"""Real servers for tests, each on the loopback address and stopped by its own id."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest
import requests

from config.server.postgres import USER, Cluster

HEADROOM = [sys.executable, "-m", "cli"]


def program(name):
    """Its path. Without it a test is skipped, except in CI."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} seconds"
        time.sleep(0.05)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def database_url(cluster, name="postgres"):
    return f"postgres://{USER}@{quote(cluster.host, safe='')}/{name}"


def alive(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if lives(process)]


def kill_tree(pid):
    """SIGKILL for a process of ours and all that it started, as a power cut would."""
    parent = psutil.Process(pid)
    family = [parent, *parent.children(recursive=True)]
    for process in alive(family):
        process.kill()
    eventually(lambda: not alive(family))


class Http(requests.Session):
    """A client of one local server."""

    def __init__(self, base, token=None):
        super().__init__()
        self.base, self.trust_env = base, False
        if token:
            self.headers["Authorization"] = f"Bearer {token}"

    def request(self, method, url, **options):
        return super().request(method, url if "://" in url else self.base + url, **{"timeout": 60, **options})


class Installation:
    """The `headroom` command with a data folder of its own, used as an operator would."""

    def __init__(self, home, command=HEADROOM, **environment):
        self.home, self.command, self.port = Path(home), command, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("HEADROOM_", "DJANGO_"))}
        sizes = {"HEADROOM_WEB_PROCESSES": "2", "HEADROOM_WORKER_PROCESSES": "1"}
        self.environment = inherited | sizes | {"HEADROOM_HOME": str(home)} | environment
        self.cluster = Cluster(self.home.resolve())
        self.started = []

    def run(self, *arguments, expect=0):
        command = [*self.command, *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == expect, done.stderr
        return done

    def start(self, *arguments):
        """In the background. `process.log` holds all that it prints."""
        self.home.mkdir(parents=True, exist_ok=True)
        log = self.home / f"process-{len(self.started)}.log"
        with log.open("w") as output:
            command = [*self.command, *map(str, arguments)]
            process = subprocess.Popen(command, env=self.environment, stdout=output, stderr=output)
        process.log = log
        self.started.append(process)
        return process

    def serve(self, *arguments):
        """`serve`, or the command given, once it answers."""
        process = self.start(*(arguments or ["serve"]), "--port", self.port)

        def ready():
            assert process.poll() is None, process.log.read_text()
            try:
                return Http(self.url).get("/healthz", timeout=2).ok
            except requests.RequestException:
                return False

        eventually(ready, 180)
        return process

    def user(self, name, role):
        """Adds one, and returns their password."""
        return self.run("user", "add", name, "--role", role).stdout.strip()

    def api(self, name):
        return Http(f"{self.url}/api/v1/", self.run("token", name).stdout.strip())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            process.terminate()
        for process in self.started:
            try:
                process.wait(40)
            except subprocess.TimeoutExpired:
                kill_tree(process.pid)
        if "DATABASE_URL" not in self.environment:
            self.cluster.stop("immediate")


def log_entries(process):
    return [json.loads(line) for line in process.log.read_text().splitlines() if line.startswith("{")]


class Redis:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", str(self.folder)]
        self.process = subprocess.Popen([program("redis-server"), *options], stdout=subprocess.DEVNULL)
        eventually(lambda: listening(self.port))

    def stop(self):
        self.process.kill()
        self.process.wait()
