import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cli.options import BookOptions, BookPath, LenderOptions, grouped_options
from cli.proposal_options import Details, PartyOptions, ProposalOptions
from config.errors import BadInput


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    XLSX = "xlsx"


def register(app: typer.Typer) -> None:
    app.command()(check)


@grouped_options
def check(
    path: BookPath,
    asked: ProposalOptions,
    details: Details,
    about: PartyOptions,
    given: BookOptions,
    lender: LenderOptions,
    form: Annotated[Format, typer.Option("--format")] = Format.TABLE,
    explain: Annotated[bool, typer.Option("--explain", help="Show the working.")] = False,
    proposals: Annotated[
        Path | None, typer.Option("--list", metavar="FILE", help="A credit committee's proposals, one a row.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write a list's answer.")] = None,
) -> None:
    """Say whether a proposal is within limits, and how much is available to sanction. Needs no database."""
    if proposals is None:
        if missing := [f"--{name}" for name in ("counterparty", "amount") if not getattr(asked, name)]:
            raise BadInput(f"Give {' and '.join(missing)}, or a list of proposals with --list.")
        if output or form is Format.XLSX:
            raise BadInput("--output and --format xlsx are for a list of proposals. Give it with --list.")
        from cli.check import run

        return run(path, asked, details, about, given, lender, form is Format.JSON, explain)
    if explain or (asked, details, about) != (ProposalOptions(), Details(), PartyOptions()):
        raise BadInput("With --list, each proposal's terms go in the file. Leave out the options for one proposal.")
    if form is Format.XLSX and output is None and sys.stdout.isatty():
        raise BadInput("--format xlsx needs --output FILE.")
    from cli import check_list, display

    if output:
        display.check_writable(output)
    return check_list.run(path, proposals, given, lender, form, output)
