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
    with application():
        from config import backups

        backups.write(file)
    typer.echo(f"Wrote {file} ({file.stat().st_size:,} bytes). It holds the whole book: keep it private.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A backup.", show_default=False)],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the data that is here.")] = False,
) -> None:
    """Fill an empty installation from a backup."""
    with application():
        from config import backups

        made_at = backups.restore(file, overwrite)
    typer.echo(f"Restored the backup made at {made_at}. `headroom verify` checks its positions and audit trail.")
