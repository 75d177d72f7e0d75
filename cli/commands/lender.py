"""The operator's commands for lenders."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from config.errors import BadInput
from config.runtime import application

if TYPE_CHECKING:
    from controls.models import Lender

commands = typer.Typer(help="List lenders, switch second approval, and set up consolidation.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="The lender's name.")]


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="lender")


@commands.command("list")
def list_lenders() -> None:
    """Each lender, with its rulebook."""
    with application():
        from controls.models import Lender
        from controls.queries import settings_of

        for lender in Lender.objects.all():
            facts = [
                settings_of(lender).load_rulebook().id,
                f"second approval {'on' if lender.second_approval else 'off'}",
            ]
            typer.echo(f"{lender}: {', '.join(facts + ([f'member of {lender.parent}'] if lender.parent else []))}")


@commands.command()
def add(name: Name, rulebook: Annotated[str, typer.Option(help="A shipped rulebook's id.")] = "nbfc-ml") -> None:
    """Add a lender with an empty book, to be filled from the pages. `import` adds one by itself."""
    with application():
        from controls.access import operator
        from controls.models import Settings
        from controls.operations import add_lender

        typer.echo(f"Added {add_lender(operator(), name, Settings(rulebook))}.")


@commands.command("second-approval")
def second_approval(
    switch: Switch,
    lender: Annotated[str, typer.Option(help="Needed where there are several.")] = "",
    reason: Annotated[str, typer.Option(help="For the audit trail.")] = "",
) -> None:
    """Whether changes and loads wait for a second risk user."""
    with application():
        from controls.access import operator
        from controls.operations import set_second_approval

        set_second_approval(operator(), found := _named(lender), switch == Switch.ON, reason)
        typer.echo(f"Second approval is {switch} for {found}. This is in the audit trail.")


@commands.command()
def pan(name: Name, number: Annotated[str, typer.Argument(help="Its PAN.")]) -> None:
    """Record a lender's own PAN, so that what other members are owed by it is left out of the consolidated book."""
    with application():
        from controls.access import operator
        from controls.operations import set_pan
        from exposures.operations.consolidation import consolidate
        from exposures.recompute.queue import catch_up

        set_pan(operator(), lender := _named(name), number)
        if lender.consolidated:
            catch_up(consolidate(operator(), lender.parent or lender, []))


@commands.command()
def consolidate(parent: Name, member: Annotated[list[str], typer.Option(help="A member lender. May repeat.")]) -> None:
    """Assess a parent and its member lenders as one book, beside their own."""
    with application():
        from controls.access import operator
        from exposures.operations import consolidation
        from exposures.recompute.queue import catch_up

        catch_up(whole := consolidation.consolidate(operator(), _named(parent), [_named(name) for name in member]))
        typer.echo(
            f'"{whole}" holds {", ".join(map(str, whole.constituents))}.\n'
            "Give it to the users who may see every member's facilities, and enter its capital: until it has some, "
            "its members' checks cannot be answered."
        )


@commands.command()
def deconsolidate(member: Name) -> None:
    """Take a member out of its parent's consolidated book, from today."""
    with application():
        from controls.access import operator
        from exposures.operations import consolidation

        consolidation.deconsolidate(operator(), _named(member))


def _named(name: str) -> "Lender":
    from controls.models import Lender

    lenders = list(Lender.objects.all())
    found = [lender for lender in lenders if name.casefold() in ("", lender.name.casefold())]
    if len(found) != 1:
        known = f"Name one of: {'; '.join(map(str, lenders))}." if lenders else "`headroom import` adds the first."
        raise BadInput(f"There is no lender called {name}. {known}" if name else f"Which lender? {known}")
    return found[0]
