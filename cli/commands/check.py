from enum import StrEnum
from typing import Annotated

import typer

from cli.options import BookOptions, BookPath, LenderOptions, grouped_options
from cli.proposal_options import Details, PartyOptions, ProposalOptions


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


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
) -> None:
    """Say whether a proposal fits, and the most that would. Needs no database."""
    from cli.check import run

    run(path, asked, details, about, given, lender, form is Format.JSON, explain)
