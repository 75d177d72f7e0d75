from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from config.errors import BadInput
from config.runtime import application

if TYPE_CHECKING:
    from controls.access import Actor
    from controls.models import Lender, User


class RoleName(StrEnum):
    CREDIT = "credit"
    RISK = "risk"
    BOARD = "board"
    AUDITOR = "auditor"
    ADMIN = "admin"


Name = Annotated[str, typer.Argument(help="The name that the user signs in with.", show_default=False)]
ROLE = typer.Option("--role", help="May be repeated.", show_default=False)
Lenders = Annotated[list[str] | None, typer.Option("--lender", help="May be repeated.", show_default=False)]


def register(app: typer.Typer) -> None:
    user = typer.Typer(no_args_is_help=True, help="Add, list and change users.")
    user.command()(add)
    user.command("list")(list_users)
    user.command("set")(set_access)
    user.command()(reset)
    user.command()(unlink)
    app.add_typer(user, name="user")
    app.command()(token)


def add(name: Name, roles: Annotated[list[RoleName], ROLE], lenders: Lenders = None) -> None:
    """Add a user and print their first password. With no --lender they get every lender there is so far."""
    with _operator() as actor:
        from accounts import operations

        given = _lenders_called(actor, lenders) if lenders else actor.lenders
        user, password = operations.add_user(actor, name, roles, given)
        if not given:
            later = f"headroom user set {user} --lender NAME"
            typer.echo(f"There is no lender yet. After the first import, run: {later}", err=True)
        typer.echo(f"Added {_summary(user)}. First password, shown only now:", err=True)
        typer.echo(password)


def list_users() -> None:
    """List users with their roles and lenders."""
    with _operator() as actor:
        from accounts import queries

        for user in queries.users(actor).prefetch_related("lenders"):
            typer.echo(_summary(user))


def set_access(
    name: Name,
    roles: Annotated[list[RoleName] | None, ROLE] = None,
    lenders: Lenders = None,
    active: Annotated[bool | None, typer.Option("--enable/--disable", help="Whether they may sign in.")] = None,
) -> None:
    """Replace a user's roles or lenders, or disable them."""
    with _operator() as actor:
        from accounts import operations

        user = user_called(name)
        given = _lenders_called(actor, lenders) if lenders else list(user.lenders.all())
        operations.change_user(actor, user, roles or user.roles, given, user.is_active if active is None else active)
        typer.echo(_summary(user_called(name)))


def reset(
    name: Name, two_step: Annotated[bool, typer.Option("--two-step", help="Also forget their phone.")] = False
) -> None:
    """Print a new password for a user, end their sessions and revoke their API tokens."""
    with _operator() as actor:
        from accounts import operations

        user = user_called(name)
        if two_step:
            operations.reset_two_step(actor, user)
        revoked = list(user.tokens.filter(revoked_at=None))
        typer.echo(operations.reset_password(actor, user))
        for each in revoked:
            typer.echo(f"Revoked {each}. `headroom token {user}` issues another.", err=True)


def unlink(name: Name) -> None:
    """Remove a user's link to the identity provider. Their next sign-in through it finds them by name."""
    with _operator() as actor:
        from accounts import operations

        operations.unlink_provider(actor, user_called(name))
        typer.echo(f"{name} is no longer linked.")


def token(
    name: Name,
    purpose: Annotated[str, typer.Option("--for", help="What it is for, as administrators see it.")] = "",
    feed: Annotated[str, typer.Option(metavar="SOURCE", help="Only load this source's facilities, unattended.")] = "",
    revoke: Annotated[bool, typer.Option("--revoke-all", help="Revoke the user's tokens, and issue none.")] = False,
) -> None:
    """Print a new API token for a user. It is shown only this once."""
    with _operator() as actor:
        from accounts import operations

        user = user_called(name)
        if revoke:
            for live in user.tokens.filter(revoked_at=None):
                operations.revoke_token(actor, live)
                typer.echo(f"Revoked {live}.", err=True)
        else:
            purpose = purpose or (f"Feed of {feed}"[:100] if feed else "From the command line")
            typer.echo(operations.issue_token(actor, user, purpose, feed)[1])


@contextmanager
def _operator() -> Iterator["Actor"]:
    with application():
        from controls.access import operator

        yield operator()


def user_called(name: str) -> "User":
    from accounts.queries import user_named

    user = user_named(name)
    if user is None:
        raise BadInput(f"There is no user called {name}. `headroom user list` shows who there is.")
    return user


def _lenders_called(actor: "Actor", names: list[str]) -> list["Lender"]:
    known = {lender.name.casefold(): lender for lender in actor.lenders}
    if unknown := [name for name in names if name.casefold() not in known]:
        there = ", ".join(lender.name for lender in actor.lenders) or "none yet; `headroom import` makes the first"
        raise BadInput(f"There is no lender called {', '.join(unknown)}. Lenders: {there}.")
    return [known[name.casefold()] for name in names]


def _summary(user: "User") -> str:
    lenders = ", ".join(lender.name for lender in user.lenders.all()) or "no lender"
    return f"{user.username} ({', '.join(user.roles)}; {lenders}{'' if user.is_active else '; disabled'})"
