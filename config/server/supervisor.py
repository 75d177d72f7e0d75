"""`headroom serve`: keeps the database, web server, worker and scheduler running until told to stop."""

import errno
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from config import home
from config.errors import CommandFailed
from config.runtime import application
from config.server.postgres import Cluster
from config.server.services import GRACE_SECONDS

log = logging.getLogger("headroom.serve")

LOOPBACK = ("127.0.0.1", "localhost", "::1")
REACHED_AT = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Service:
    """A child in a process group of its own, so that its own children end with it."""

    def __init__(self, *arguments: str, sharing: tuple[int, ...] = ()) -> None:
        self.arguments = arguments
        self.sharing = sharing
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "config.server.services", *self.arguments],
            stdin=subprocess.PIPE,
            pass_fds=self.sharing,
            start_new_session=True,
        )

    def revive(self) -> None:
        if self.process.poll() is not None:
            log.warning("The %s ended with status %s. Starting it again.", self.arguments[0], self.process.returncode)
            self.stop()
            self.start()

    def stop(self) -> None:
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(GRACE_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()


def serve(host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve until SIGTERM or Ctrl-C. `on_ready` is given the address once it answers."""
    if host not in LOOPBACK and not os.environ.get("HEADROOM_URL"):
        os.environ.setdefault("HEADROOM_ALLOWED_HOSTS", "*")
    with suppress(KeyboardInterrupt), listen(host, port) as listener, application(), ExitStack() as stack:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        _examine()
        web = Service("web", f"fd://{listener.fileno()}", sharing=(listener.fileno(),))
        stack.callback(web.stop)
        services = [web]
        for name in ("worker", "scheduler"):
            services.append(Service(name))
            stack.callback(services[-1].stop)
        stack.callback(_ignore_further_signals)
        address = REACHED_AT.get(host, host), listener.getsockname()[1]
        while not _healthy(*address):
            _revive_database()
            if web.process.poll() is not None:
                raise CommandFailed("The web server would not start. Its reason is above.")
        name = f"[{address[0]}]" if ":" in address[0] else address[0]
        on_ready(os.environ.get("HEADROOM_URL") or f"http://{name}:{address[1]}/")
        while True:
            time.sleep(1)
            _revive_database()
            for service in services:
                service.revive()


def _examine() -> None:
    """Logs other faults without stopping, as checks need only the database, which has already been tested."""
    from config.server import doctor

    for part in doctor.QUICK:
        for verdict, text in doctor.examine(part):
            if verdict != "ok":
                log.log(logging.ERROR if verdict == "FAULT" else logging.WARNING, "%s", text)


def listen(host: str, port: int) -> socket.socket:
    # The web processes of a server that was killed take a moment to notice and let go of the port.
    deadline = time.monotonic() + 5
    while True:
        try:
            return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise CommandFailed(f"Cannot listen on {host}, port {port}: {error.strerror}") from error
            if time.monotonic() > deadline:
                raise CommandFailed(f"Port {port} is in use. Choose another with --port.") from error
            time.sleep(0.1)


def _healthy(host: str, port: int) -> bool:
    connection = HTTPConnection(host, port, timeout=1)
    try:
        connection.request("GET", "/healthz")
        if connection.getresponse().status == 200:
            return True
    except (OSError, HTTPException):
        pass
    finally:
        connection.close()
    time.sleep(0.1)
    return False


def _revive_database() -> None:
    if os.environ.get("DATABASE_URL"):
        return
    cluster = Cluster(home.folder())
    # A data folder with a long path is reached by a link in the temporary folder, which a cleaner may remove.
    if cluster.postmaster() is None or not Path(cluster.host).exists():
        log.warning("The database has stopped, or its socket has gone. Bringing it back.")
        try:
            cluster.start()
        except CommandFailed as error:
            log.error("%s", error)


def _ignore_further_signals() -> None:
    """A second Ctrl-C would otherwise leave half of the processes running."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
