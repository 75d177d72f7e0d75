from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cli import display
from cli.options import BookOptions, BookPath, LenderOptions, grouped_options
from config.errors import BadInput

BREACH_EXIT = 3


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    XLSX = "xlsx"


def register(app: typer.Typer) -> None:
    app.command()(assess)


@grouped_options
def assess(
    path: BookPath,
    given: BookOptions,
    lender: LenderOptions,
    form: Annotated[Format | None, typer.Option("--format", help="Default: by the output's name, or table.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")] = None,
    explain: Annotated[str, typer.Option(metavar="ID", help="Show the working of one party or group.")] = "",
    top: Annotated[int, typer.Option(min=0, help="In the table, the most that are within limits; 0 for all.")] = 50,
    fail_on_breach: Annotated[bool, typer.Option("--fail-on-breach", help="Exit 3 if there is a breach.")] = False,
    facilities: Annotated[
        bool, typer.Option("--facilities", help="List each facility's class, provision and weighted amount too.")
    ] = False,
) -> None:
    """Set a book against every limit. Needs no database."""
    form = form or next((each for each in Format if output and output.suffix.lower() == f".{each}"), Format.TABLE)
    if form is Format.XLSX and output is None:
        raise BadInput("--format xlsx needs --output FILE.")
    if explain and form in (Format.CSV, Format.XLSX):
        raise BadInput("--explain works with --format table or json.")
    if facilities and form not in (Format.JSON, Format.XLSX):
        raise BadInput("--facilities works with --format json or xlsx.")
    if output:
        display.check_writable(output)
    from cli.assess import run

    result = run(path, given, lender, form, output, explain, top, facilities)
    if fail_on_breach and result.has_breach:
        raise typer.Exit(BREACH_EXIT)
