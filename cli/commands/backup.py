from pathlib import Path
from typing import Annotated

import typer

from config.errors import BadInput
from config.runtime import application


def register(app: typer.Typer) -> None:
    app.command()(backup)
    app.command()(restore)


def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="Where to write it.", show_default=False)],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file of that name.")] = False,
) -> None:
    """Write the database and the uploaded files to one file. The server can go on running."""
    if file.exists() and not overwrite:
        raise BadInput(f"{file} already exists. Choose another name, or add --overwrite.")
    if not file.parent.is_dir():
        raise BadInput(f"There is no folder {file.parent}.")
    with application(for_backup=True):
        from config.server import backups

        backups.write(file)
    typer.echo(f"Wrote {file} ({file.stat().st_size:,} bytes). It holds the whole book: keep it private.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A backup.", show_default=False)],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the data that is here.")] = False,
) -> None:
    """Fill an empty installation from a backup."""
    with application():
        from config.server import backups
        from controls.models import User

        made_at = backups.restore(file, overwrite)
        if names := ", ".join(User.objects.filter(must_set_up_two_step=True).values_list("username", flat=True)):
            advice = "To keep their phones, give this installation the old one's secret key and restore again."
            typer.echo(f"These users must set up two-step sign-in again: {names}. {advice}", err=True)
    typer.echo(f"Restored the backup made at {made_at}. `headroom verify` checks its positions and audit trail.")
