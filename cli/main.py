"""The `headroom` command. Django is imported only by the commands that need it, when they run."""

import io
import os
import sys
from typing import Annotated

import typer

from config import __version__
from config.discovery import modules_in
from config.errors import BadInput, CommandFailed
from config.runtime import collect_garbage_rarely
from controls.errors import Invalid, Refused
from norms.errors import CannotCalculate, RulebookError


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"headroom {__version__}")
        raise typer.Exit


def build() -> typer.Typer:
    app = typer.Typer(name="headroom", no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def headroom(
        _: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
    ) -> None:
        """Single-borrower and group exposure limits for Indian non-bank lenders."""

    for module in modules_in("cli.commands"):
        if hasattr(module, "register"):
            module.register(app)
    return app


def main() -> int:
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        # Under cron or a bare locale, Python would fail on the rupee sign and on names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        build()(prog_name="headroom")
    except CommandFailed as error:
        return _report(str(error), error.exit_code)
    except (CannotCalculate, Invalid, RulebookError) as error:
        return _report(str(error), BadInput.exit_code)
    except Refused as error:
        return _report(str(error), 1)
    except OSError as error:
        return _report(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except Exception as error:
        if os.environ.get("HEADROOM_TRACEBACK"):
            raise
        return _report(f"{type(error).__name__}: {error}\nSet HEADROOM_TRACEBACK=1 to see where it happened.", 1)
    return 0


def _report(message: str, exit_code: int) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return exit_code
