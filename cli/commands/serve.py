import os
from enum import StrEnum
from typing import Annotated

import typer

from config import home
from config.errors import BadInput

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


class ServiceName(StrEnum):
    WEB = "web"
    WORKER = "worker"
    SCHEDULER = "scheduler"


def register(app: typer.Typer) -> None:
    app.command()(serve)
    app.command()(migrate)
    app.command()(run)


def serve(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Start the database, the web server, the worker and the scheduler. Ctrl-C or SIGTERM stops them all."""
    home.require_posix()
    from config.server import supervisor

    supervisor.serve(host, port, _announce)


def migrate() -> None:
    """Bring the database up to this version. `serve` and the other commands do so by themselves."""
    from config.runtime import application

    with application():
        typer.echo("The database is up to date.")
        _offer_setup(os.environ.get("HEADROOM_URL") or "http://127.0.0.1:8000")


def run(service: ServiceName, host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run one service alone, against DATABASE_URL: for containers, or more workers."""
    home.require_posix()
    from config.runtime import configure
    from config.server import services

    if not os.environ.get("DATABASE_URL"):
        raise BadInput("Set DATABASE_URL, or use `headroom serve`, which starts a database of its own.")
    configure()
    services.refuse_unusable_database()
    if service is ServiceName.WEB:
        services.web(f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
    elif service is ServiceName.WORKER:
        services.worker()
    else:
        services.scheduler()


def _announce(address: str) -> None:
    from django.conf import settings

    typer.echo(f"Headroom is running at {address}\nIts data is in {settings.HEADROOM_HOME}. Ctrl-C stops it.")
    _offer_setup(address)


def _offer_setup(address: str) -> None:
    from onboarding.operations import setup_key

    if key := setup_key():
        link = f"{address.rstrip('/')}/setup/?key={key}"
        typer.echo(f"\nTo set it up, open this link. It stops working once there is a user.\n\n  {link}\n")
