"""`headroom import`, and the commands that list, reverse and export what it stored."""

import sys
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rapidfuzz import fuzz

from cli import display
from cli.options import BookOptions, BookPath, grouped_options, parsed
from cli.reading import faults_reported, layout_file, progress_shown, tell
from config.errors import BadInput
from config.runtime import application
from norms.rulebook.files import load_rulebook, shipped_ids
from notation.dates import parse_date, today_in_india
from notation.printing import long_date, rupees

if TYPE_CHECKING:
    from controls.models import Lender
    from imports.models import Upload

FIRST_LENDER = "My lender"
LenderName = Annotated[str, typer.Option("--lender", metavar="NAME", help="May be left out while there is one.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")]
Yes = Annotated[bool, typer.Option("--yes", help="Store it although it loosens the book, or is in doubt.")]
Reason = Annotated[str, typer.Option(help="For the audit trail.")]


def register(app: typer.Typer) -> None:
    app.command("import")(import_book)
    loads = typer.Typer(no_args_is_help=True, help="List loads, reverse one, or correct its date.")
    loads.command("list")(list_loads)
    loads.command()(reverse)
    loads.command()(redate)
    app.add_typer(loads, name="loads")
    app.command()(export)
    app.command()(template)


def find_lender(name: str) -> "Lender | None":
    from controls.models import Lender

    lenders = list(Lender.objects.filter(name__iexact=name.strip()) if name else Lender.objects.all())
    if len(lenders) > 1:
        raise BadInput(f"Say which lender with --lender: {', '.join(each.name for each in lenders)}.")
    return lenders[0] if lenders else None


def the_lender(name: str) -> "Lender":
    if (lender := find_lender(name)) is None:
        raise BadInput(f"There is no lender {f'called {name}' if name else 'yet'}. `headroom import` makes one.")
    return lender


def _rulebook_settings(name: str | None) -> dict[str, Any]:
    if name is None:
        return {}
    load_rulebook(name)
    text = "" if name in shipped_ids() else Path(name).read_text(encoding="utf-8-sig")
    return {"rulebook": Path(name).name, "rulebook_text": text}


def _new_lender(name: str, settings: dict[str, Any], yes: bool) -> "Lender":
    from controls.access import operator
    from controls.models import Lender, Settings
    from controls.operations import add_lender

    for other in Lender.objects.all():
        if not yes and fuzz.ratio(other.name.casefold(), name.casefold()) >= 90:
            raise BadInput(f"There is no lender {name}, but there is {other.name}. Give --yes to add another.")
    return add_lender(operator(), name or FIRST_LENDER, Settings(**settings))


@grouped_options
def import_book(
    path: BookPath,
    given: BookOptions,
    lender_name: LenderName = "",
    source: Annotated[str, typer.Option(metavar="NAME", help="The system that the file came from.")] = "main",
    partial: Annotated[bool, typer.Option("--partial", help="Close nothing that the file lacks.")] = False,
    dry_run: DryRun = False,
    yes: Yes = False,
    save_layout: Annotated[str, typer.Option(metavar="NAME", help="Keep these reading options for --layout.")] = "",
    reason: Reason = "",
) -> None:
    """Store a book, all or nothing. The first import creates the lender. The rulebook stays unless it is given."""
    settings = _rulebook_settings(given.rulebook)
    with application(), faults_reported(path, given):
        from django.db import transaction

        from controls.access import operator
        from imports.models import Upload
        from imports.operations import layouts, originals
        from imports.queries import layout_called

        actor, lender = operator(), find_lender(lender_name)
        saved = layout_file(given.layout) or (
            layout_called(given.layout, [lender] if lender else []) if given.layout else None
        )
        options = given.resolved(saved, storing=True)
        copying = originals.copy_of(originals.files_at(path), path.resolve().name, zipped=path.is_dir())
        with copying as copy, transaction.atomic():
            upload = Upload(
                lender=lender or _new_lender(lender_name, settings, yes),
                file_name=copy.name,
                sha256=copy.sha256,
                source=source.strip(),
                as_of=options.as_of,
                partial=partial,
                layout=options.layout.as_json(),
                layout_name=save_layout or given.layout,
                tier1=options.tier1,
                owned_fund=options.owned_fund,
                settings=settings,
                reason=reason,
                request_id=actor.request_id,
                confirmed=yes,
            )
            _load(upload, copy.path, dry_run, date_stated=given.as_of is not None)
            if save_layout:
                from imports.reader.glance import glance_at

                headings = list(glance_at(copy.path, copy.name, options.layout).examples)
                layouts.save_layout(actor, upload.lender, save_layout, options.layout, headings, upload.source)
            if upload.load:
                copy.keep()
            transaction.set_rollback(dry_run)
        _finish(upload, created=lender is None, dry_run=dry_run)


def _load(upload: "Upload", path: Path, dry_run: bool, date_stated: bool = True) -> None:
    from controls.access import Actor
    from imports.operations import storing

    actor = Actor(None, upload.request_id)
    if storing.is_repeat(upload):
        upload.state = upload.State.UNCHANGED
        return
    try:
        with progress_shown() as progress:
            prepared = storing.prepare(upload, path, progress)
            titled = prepared.reading.titled_date if prepared.reading and not date_stated else None
            if titled and titled != upload.as_of:
                raise BadInput(
                    f"Nothing was stored. A title in the file says {long_date(titled)}, and with no --as-of it would "
                    f"be stored as today's book. Give --as-of {titled}, or --as-of {upload.as_of} if it is today's."
                )
            progress("Comparing with the book" if dry_run else "Storing", 0)
            run: Callable[..., None] = storing.rehearse if dry_run else storing.commit
            run(actor, upload, prepared)
    except storing.NeedsConfirmation as refusal:
        raise BadInput("\n  ".join(["Nothing was stored.", *refusal.doubts, "If it is right, give --yes."])) from None


def _finish(upload: "Upload", created: bool, dry_run: bool) -> None:
    from exposures.recompute.queue import catch_up

    if not dry_run:
        with progress_shown() as progress:
            progress("Working out positions", 0)
            catch_up(upload.lender)
    preview = upload.preview
    tell("Note", preview.get("notes", ()))
    tell("Warning", [*preview.get("warnings", ()), *preview.get("doubts", ())])
    which = (
        f"{upload} for {upload.lender.name}: source {upload.source}, as of {long_date(upload.as_of)} ({upload.as_of})"
    )
    if upload.state == upload.State.UNCHANGED:
        typer.echo(f"{which}. It is loaded already, and nothing has changed.")
        return
    done = "Dry run, with nothing stored" if dry_run else f"Stored as load {upload.load_id}"
    new = f" The lender {'would be' if dry_run else 'was'} created." * created
    rows = (
        (table, *(f"{each[name]:,}" for name in ("new", "changed", "closed")))
        for table, each in preview["counts"].items()
    )
    counts = display.table("", "Table", "New:", "Changed:", "Closed:", rows=rows)
    display.show(display.console_on(sys.stdout), f"{done}. {which}.{new}", counts, "\n".join(_outcome(preview)))


def _outcome(preview: dict[str, Any]) -> list[str]:
    def total(side: dict[str, Any]) -> str:
        return f"{side['count']:,} with {rupees(Decimal(side['total']))}"

    lines = [
        f"{table.capitalize()} ({each['column']}): before, {total(each['before'])}; after, {total(each['after'])}."
        for table, each in preview["totals"].items()
    ]
    effect = preview.get("effect", {})
    if effect.get("problem"):
        return [*lines, f"Its effect on the limits cannot be worked out. {effect['problem']}"]
    lines += effect.get("lapsing", ())
    for verb in ("opens", "closes"):
        lines += [
            f"A breach {verb}: {move['scope']} {display.named(move['id'], move['name'])}, "
            f"{'which needs' if move.get('is_minimum') else 'with exposure of'} {rupees(Decimal(move['after']))}."
            for move in effect.get(verb, ())
        ]
    return lines + ["No breach opens or closes."] * bool(effect and not effect["opens"] and not effect["closes"])


def list_loads(lender_name: LenderName = "") -> None:
    """List the loads, latest first."""
    with application():
        from controls.queries import reversed_loads

        lender = the_lender(lender_name)
        undone = set(reversed_loads(lender))
        rows = (
            (
                *(str(each.pk), each.source, str(each.as_of), each.change.made_by),
                f"Reversal of load {each.undoes_id}"
                if each.undoes_id
                else "Reversed"
                if each in undone
                else "In force",
                each.change.reason,
            )
            for each in lender.loads.select_related("change").order_by("-pk")
        )
        headings = ("Load:", "Source", "As of", "By", "State", "What")
        display.show(display.console_on(sys.stdout), display.table("", *headings, rows=rows))


def reverse(
    number: Annotated[int, typer.Argument(metavar="LOAD", help="Its number in `headroom loads list`.")],
    reason: Reason = "",
    dry_run: DryRun = False,
) -> None:
    """Withdraw a load. The book and its holds become what they would be had it never come."""
    with application(), faults_reported(Path(), BookOptions()):
        from controls.access import operator
        from controls.models import Load
        from controls.queries import why_not_reversible
        from imports.models import Upload

        load = Load.objects.filter(pk=number).first()
        if why := why_not_reversible(load) if load else "There is no such load. `headroom loads list` shows them.":
            raise BadInput(f"Load {number}: {why}")
        assert load is not None
        upload = Upload(lender=load.lender, reverses=load, source=load.source, as_of=load.as_of, reason=reason)
        upload.request_id = operator().request_id
        _load(upload, Path(), dry_run)
        _finish(upload, created=False, dry_run=dry_run)


def redate(
    number: Annotated[int, typer.Argument(metavar="LOAD", help="Its number in `headroom loads list`.")],
    as_of: Annotated[str, typer.Option(metavar="DATE", help="The date that its balances are really as on.")],
    reason: Reason = "",
    dry_run: DryRun = False,
    yes: Yes = False,
) -> None:
    """Correct the date of a load: it is reversed, and its file is stored again under the right date."""
    day = parsed("as_of", as_of, parse_date)
    with application(), faults_reported(Path(), BookOptions()):
        from controls.access import operator
        from controls.errors import Conflict
        from controls.models import Load
        from imports.operations import uploads

        if (load := Load.objects.filter(pk=number).first()) is None or day is None:
            raise BadInput(f"Give a date, and a load that `headroom loads list` shows. Load {number} is not one.")
        try:
            upload = uploads.redated(operator(), load, day, reason)
        except Conflict as why:
            raise BadInput(f"Load {number}: {why}") from None
        upload.confirmed = yes
        _load(upload, upload.path, dry_run)
        _finish(upload, created=False, dry_run=dry_run)


def export(
    output: Annotated[Path, typer.Argument(metavar="FILE", help="A .xlsx workbook, or a .zip of CSV files.")],
    lender_name: LenderName = "",
    as_of: Annotated[str | None, typer.Option(metavar="DATE", help="Default today in India.")] = None,
) -> None:
    """Write the stored book to a file that `assess` and `import` can read."""
    if output.suffix.lower() not in (".xlsx", ".zip"):
        raise BadInput("The file's name must end in .xlsx or .zip.")
    display.check_writable(output)
    day = parsed("as_of", as_of, parse_date) or today_in_india()
    with application():
        from controls.queries import settings_of
        from imports.exports import export_book

        lender = the_lender(lender_name)
        export_book(lender, day, output, zipped=output.suffix.lower() == ".zip")
        typer.echo(f"Wrote {output}. Read it with --as-of {day} --rulebook {settings_of(lender, day).rulebook}.")


def template(
    output: Annotated[Path, typer.Argument(metavar="FILE", help="Such as book.xlsx.")],
    dealer: Annotated[bool, typer.Option("--dealer", help="Add a primary dealer's two sheets.")] = False,
) -> None:
    """Write a blank workbook with a sheet for each table, drop-downs and notes."""
    from imports.reader.template import write_template

    display.check_writable(output)
    if output.exists():
        raise BadInput(f"{output} is there already, and may have been filled in. Choose another name.")
    write_template(output, dealer)
    typer.echo(f"Wrote {output}.")
