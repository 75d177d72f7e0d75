import os
import shutil
from pathlib import Path
from typing import Annotated

import typer

from cli.commands.serve import Port
from config import home
from config.errors import CommandFailed

FOLDER = "headroom-demo"


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    port: Port = 8000, fresh: Annotated[bool, typer.Option("--fresh", help="Discard the last demo's changes.")] = False
) -> None:
    """Serve invented sample lenders, from a data folder of their own."""
    home.require_posix()
    from config.runtime import application
    from config.server import supervisor

    folder = home.folder() / FOLDER if os.environ.get("HEADROOM_HOME") else home.default_folder(FOLDER)
    # A port in use is found now, before the passwords of the demo that is using it are replaced.
    supervisor.listen("127.0.0.1", port).close()
    complete = folder / "samples-loaded"
    home.require_own(folder)
    if fresh or not complete.exists():
        _clear(folder)
    home.use_private(folder)
    with application():
        from demo import stage

        if not complete.exists():
            typer.echo("Making a year of history for the sample lenders...", err=True)
            stage.build()
            complete.touch()
        passwords = stage.new_passwords()
        users = [f"  {name:<9}{passwords[name]:<26}{task}" for name, _, task in stage.USERS if name in passwords]
        supervisor.serve("127.0.0.1", port, lambda address: _announce(address, users, folder))


def _clear(folder: Path) -> None:
    from config.server.postgres import Cluster

    if folder.exists():
        if Cluster(folder).postmaster() is not None:
            raise CommandFailed(f"A demo is still running from {folder}. Stop it first.")
        shutil.rmtree(folder)


def _announce(address: str, users: list[str], folder: Path) -> None:
    lines = [f"Headroom's demo is running at {address}", "Every name and figure in it is invented.", ""]
    lines += [f"  {'User':<9}{'Password':<26}Try", *users, ""]
    typer.echo("\n".join([*lines, f"Its data is in {folder}. Ctrl-C stops it; --fresh starts the story again."]))
