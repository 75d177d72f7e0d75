import sys
from typing import TYPE_CHECKING, Annotated

import typer

from cli import display
from cli.commands.load import LenderName, the_lender
from config.errors import BadInput
from config.runtime import application

if TYPE_CHECKING:
    from imports.models import SavedLayout

Name = Annotated[str, typer.Argument(help="The layout's name.", show_default=False)]


def register(app: typer.Typer) -> None:
    layout = typer.Typer(no_args_is_help=True, help="Saved ways of reading a file. `import --save-layout` makes one.")
    layout.command("list")(list_layouts)
    layout.command()(show)
    layout.command()(remove)
    app.add_typer(layout, name="layout")


def list_layouts(lender_name: LenderName = "") -> None:
    """List the saved layouts."""
    with application():
        from imports.models import SavedLayout

        for saved in SavedLayout.objects.filter(lender=the_lender(lender_name)):
            typer.echo(f"{saved.name} (saved by {saved.saved_by} on {saved.saved_at:%Y-%m-%d})")


def show(name: Name, lender_name: LenderName = "") -> None:
    """Print a layout as JSON. Saved to a file, it works with --layout where there is no database."""
    with application():
        display.print_json(_saved(name, lender_name).options, sys.stdout)


def remove(name: Name, lender_name: LenderName = "") -> None:
    """Remove a layout. The loads that used it keep their own copy."""
    with application():
        from controls.access import operator
        from imports.operations.layouts import remove_layout

        remove_layout(operator(), _saved(name, lender_name))
        typer.echo(f"Removed {name}.")


def _saved(name: str, lender_name: str) -> "SavedLayout":
    from imports.models import SavedLayout

    saved = SavedLayout.objects.filter(lender=the_lender(lender_name), name__iexact=name).first()
    if saved is None:
        raise BadInput(f"There is no layout called {name}. `headroom layout list` shows them.")
    return saved
