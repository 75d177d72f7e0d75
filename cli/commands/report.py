"""Returns, the register of related parties, the notes to accounts and the board pack."""

import sys
from collections.abc import Callable
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cli import display
from cli.commands.load import LenderName, the_lender
from cli.options import parsed
from config.errors import BadInput
from config.runtime import application
from notation.dates import INDIA, parse_date, today_in_india
from notation.printing import long_date
from reports.document import KINDS

commands = typer.Typer(help="Make a report, sign it off, or fetch one that was signed.", no_args_is_help=True)


class Format(StrEnum):
    JSON = "json"
    XLSX = "xlsx"
    PDF = "pdf"


AsOf = Annotated[str | None, typer.Option(metavar="DATE", help="Default today in India.")]
FileFormat = Annotated[Format | None, typer.Option("--format", help="Default: the file's own ending, or else json.")]
Output = Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.", show_default=False)]


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="report")


def _format_of(asked: Format | None, output: Path | None) -> str:
    ending = output.suffix.lower().removeprefix(".") if output else ""
    known = ending in list(Format)
    if asked and known and asked != ending:
        raise BadInput(f"--format is {asked}, but {output} ends in .{ending}.")
    chosen = asked or (ending if known else Format.JSON)
    if output:
        display.check_writable(output)
    elif chosen != Format.JSON and sys.stdout.isatty():
        raise BadInput(f"--format {chosen} needs --output FILE.")
    return str(chosen)


def _write(content: bytes, output: Path | None) -> None:
    if output:
        output.write_bytes(content)
        typer.echo(f"Wrote {output}.", err=True)
    else:
        sys.stdout.buffer.write(content)


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("write it like 2026-04-10T18:00") from None
    _within_years(moment.year)
    return moment if moment.tzinfo else moment.replace(tzinfo=INDIA)


def _within_years(year: int) -> None:
    if not 1990 <= year < 2200:
        raise BadInput("A date must be from 1990 to 2199.")


def _day(as_of: str | None) -> date:
    day = parsed("as_of", as_of, parse_date) or today_in_india()
    _within_years(day.year)
    return day


def _maker(kind: str) -> Callable[..., None]:
    def make(
        as_of: AsOf = None,
        known_at: Annotated[
            str | None, typer.Option(metavar="MOMENT", help="As known then, such as 2026-04-10T18:00 in India.")
        ] = None,
        lender_name: LenderName = "",
        asked: FileFormat = None,
        output: Output = None,
        signing: Annotated[bool, typer.Option("--sign-off", help="Also freeze it, as the operator.")] = False,
        note: Annotated[str, typer.Option(help="Kept with the sign-off.")] = "",
    ) -> None:
        format_, moment = _format_of(asked, output), parsed("known_at", known_at, _moment)
        day = _day(as_of)
        if note and not signing:
            raise BadInput("--note goes with --sign-off.")
        with application():
            from controls.access import operator
            from exposures.recompute.queue import catch_up
            from reports.content.building import build_report
            from reports.formats.files import as_file
            from reports.operations import sign_off

            catch_up(lender := the_lender(lender_name))
            if signing:
                signed = sign_off(operator(), lender, kind, day, moment, note=note)
                typer.echo(f"Signed off as number {signed.pk}. SHA-256 of its JSON: {signed.sha256}", err=True)
                document, content = signed.document, signed.file(format_)
            else:
                content = as_file(document := build_report(lender, kind, day, moment), format_)
        for warning in document["warnings"]:
            typer.echo(f"Warning: {warning}", err=True)
        _write(content, output)

    return make


for _kind, _title in KINDS.items():
    commands.command(_kind, help=f"{_title}, for any date, from the book that `headroom import` stored.")(_maker(_kind))


@commands.command()
def due(as_of: AsOf = None, lender_name: LenderName = "") -> None:
    """List the reports that apply to the lender, with their due dates."""
    day = _day(as_of)
    with application():
        from reports.queries.duties import offers

        for offer in offers(the_lender(lender_name), day):
            typer.echo(f"{offer.report}: {offer.title}. {offer.timing}".strip())
            for end, due_on, number in offer.periods:
                by = f", due by {long_date(due_on)}" if due_on else ""
                state = f"signed off as number {number}" if number else "not signed off"
                typer.echo(f"  {long_date(end)}{by}: {state}")


@commands.command()
def signed(
    number: Annotated[int | None, typer.Argument(help="The one to fetch. Without it, all are listed.")] = None,
    asked: FileFormat = None,
    output: Output = None,
) -> None:
    """List signed reports and whether a correction would change them, or fetch one as it was signed."""
    format_ = _format_of(asked, output)
    if number is None and (asked or output):
        raise BadInput("Give the number of the report to fetch. `headroom report signed` lists them.")
    with application():
        from exposures.recompute.queue import catch_up
        from reports.operations import review
        from reports.queries.editions import STANDINGS, signed_reports, standing_of

        found = list(signed_reports() if number is None else signed_reports().filter(pk=number))
        if number is not None and not found:
            raise BadInput(f"There is no signed report {number}. `headroom report signed` lists them.")
        for report in found:
            catch_up(report.lender)
            review(report)
            about = f"{report.pk}: {report.lender}, {report}, signed by {report.signed_by}"
            typer.echo(f"{about}. {STANDINGS[standing_of(report)]}. {report.sha256}", err=number is not None)
        if number is not None:
            for each in found[0].review.differences:
                typer.echo("  {where}, {what}: signed {signed}, now {now}".format(**each), err=True)
            _write(found[0].file(format_), output)
        elif not found:
            typer.echo("No report has been signed off.", err=True)
