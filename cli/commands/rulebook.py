import sys
from datetime import date
from typing import Annotated

import typer

from cli import display
from cli.commands.check import Format
from cli.options import parsed
from config.errors import BadInput
from norms.book.vocabulary import MARKS
from norms.rulebook.amendments import differing
from norms.rulebook.files import DEFAULT, load_rulebook, shipped_ids
from norms.rulebook.keys import label_of, value_in_words
from norms.rulebook.rules import Rule
from notation.dates import parse_date, today_in_india
from notation.printing import long_date

Name = Annotated[str, typer.Argument(metavar="ID|FILE", help="A shipped rulebook's id, or a file.")]
Day = Annotated[str | None, typer.Option("--as-of", metavar="DATE", help="Default today in India.")]
Form = Annotated[Format, typer.Option("--format")]
LEGEND = " ".join(f"[{mark}] {words}." for mark, words in MARKS.items())


def register(app: typer.Typer) -> None:
    rulebook = typer.Typer(no_args_is_help=True, help="List, show and compare rulebooks.")
    rulebook.command("list")(list_rulebooks)
    rulebook.command()(show)
    rulebook.command()(diff)
    app.add_typer(rulebook, name="rulebook")


def list_rulebooks(form: Form = Format.TABLE) -> None:
    """List the rulebooks that come with Headroom."""
    books = [load_rulebook(name) for name in shipped_ids()]
    if form is Format.JSON:
        listed = [{"id": b.id, "title": b.title, "from": b.start.isoformat(), "version": b.version} for b in books]
        display.print_json(listed, sys.stdout)
        return
    rows = ((b.id, b.title, long_date(b.start), ", ".join(map(long_date, b.turning_days[1:]))) for b in books)
    display.show(display.console_on(sys.stdout), display.table("", "Id", "For", "From", "Changes on", rows=rows))


def show(name: Name = DEFAULT, as_of: Day = None, form: Form = Format.TABLE) -> None:
    """Show every value in force on a date, with its source. For a file of your own, this also checks it."""
    rulebook, day = load_rulebook(name), _day("as_of", as_of)
    rules = list(rulebook.on(day).by_key.values())
    if form is Format.JSON:
        from norms.serialise import rule_json

        about = {"id": rulebook.id, "title": rulebook.title, "version": rulebook.version, "as_of": day.isoformat()}
        display.print_json({**about, "rules": [rule_json(rule) for rule in rules]}, sys.stdout)
        return
    rows = ((f"{label_of(r)}\n{r.key}", _words(r), long_date(r.start) if r.start else "", r.citation) for r in rules)
    display.show(
        display.console_on(sys.stdout),
        f"{rulebook.id}: {rulebook.title}, on {long_date(day)} (version {rulebook.version}). {rulebook.note}".strip(),
        display.table("", "Rule", "Value", "From", "Source", rows=rows),
        "\n".join([LEGEND, *(f"{short}: {title}" for short, title in rulebook.documents.items())]),
    )


def diff(
    first: Name,
    second: Annotated[str | None, typer.Argument(metavar="[ID|FILE]", help="Default: the first again.")] = None,
    as_of: Day = None,
    to: Annotated[str | None, typer.Option(metavar="DATE", help="The second one's date, if it is another.")] = None,
    form: Form = Format.TABLE,
) -> None:
    """Show what differs between two rulebooks, or between two dates of one."""
    if second is None and to is None:
        raise BadInput("Give a second rulebook, or a second date with --to.")
    days = _day("as_of", as_of), _day("to", to or as_of)
    old, new = load_rulebook(first).on(days[0]), load_rulebook(second or first).on(days[1])
    pairs = differing(old, new)
    if form is Format.JSON:
        from norms.serialise import rule_json

        display.print_json(
            [{"first": one and rule_json(one), "second": other and rule_json(other)} for one, other in pairs],
            sys.stdout,
        )
        return
    rows = (
        (label_of(next(filter(None, pair))), *(f"{_words(r)}\n{r.citation if r else ''}".strip() for r in pair))
        for pair in pairs
    )
    headings = (f"{rules.rulebook} on {long_date(day)}" for rules, day in zip((old, new), days, strict=True))
    parts = (display.table("", "Rule", *headings, rows=rows), LEGEND) if pairs else ("No value differs.",)
    display.show(display.console_on(sys.stdout), *parts)


def _day(name: str, text: str | None) -> date:
    return parsed(name, text, parse_date) or today_in_india()


def _words(rule: Rule | None) -> str:
    return value_in_words(rule.value) if rule else "none"
