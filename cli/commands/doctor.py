from enum import StrEnum
from typing import Annotated

import typer

from config.errors import CommandFailed
from config.runtime import application


class Part(StrEnum):
    DATABASE = "database"
    BROKER = "broker"
    SCHEDULER = "scheduler"
    MAIL = "mail"
    SIGN_IN = "sign-in"
    FOLDER = "folder"
    BACKUP = "backup"
    FONTS = "fonts"


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(parts: Annotated[list[Part] | None, typer.Argument(help="Default all.", show_default=False)] = None) -> None:
    """Try everything that Headroom depends on, and say what to change. It exits 1 if anything is at fault."""
    with application(migrate=False):
        from config.server.doctor import examine

        faulty: list[Part] = []
        for part in parts or Part:
            for verdict, text in examine(part):
                typer.echo(f"{verdict:<9}{part:<11}{text}")
                if verdict == "FAULT" and part not in faulty:
                    faulty.append(part)
    if faulty:
        raise CommandFailed(f"These need putting right: {', '.join(faulty)}.")
