"""The operator's commands for alerts: webhooks, mail addresses and the outbox."""

from typing import Annotated

import typer

from cli.commands.load import the_lender
from cli.commands.users import user_called
from config.errors import CommandFailed
from config.runtime import application

webhooks = typer.Typer(help="Set where alerts are posted.", no_args_is_help=True)
alerts = typer.Typer(help="Mail addresses, and the outbox of alerts.", no_args_is_help=True)


def register(app: typer.Typer) -> None:
    app.add_typer(webhooks, name="webhook")
    app.add_typer(alerts, name="alerts")


@webhooks.command()
def add(
    url: Annotated[str, typer.Argument(help="Where to post each alert.")],
    lender: Annotated[str, typer.Option(help="Only this lender's alerts. Default every lender's.")] = "",
    kind: Annotated[list[str] | None, typer.Option(help="Only this kind, such as breach. May repeat.")] = None,
) -> None:
    """Add a webhook and print its signing secret, which is shown only this once."""
    with application():
        from alerts.operations.choosing import add_webhook
        from controls.access import operator

        webhook = add_webhook(operator(), url, the_lender(lender) if lender else None, kind or ())
        if url.startswith("http:"):
            typer.echo("Warning: without https, borrowers' names and figures travel unencrypted.", err=True)
        typer.echo(f"Added webhook {webhook.pk}. Its secret, shown only now:", err=True)
        typer.echo(webhook.secret)


@webhooks.command("list")
def list_webhooks() -> None:
    """Each webhook, with its number."""
    with application():
        from alerts.models import Webhook

        for each in Webhook.objects.filter(removed_at=None):
            typer.echo(f"{each.pk}  {each.url}  ({each.lender or 'every lender'}; {', '.join(each.kinds)})")


@webhooks.command()
def remove(number: Annotated[int, typer.Argument(help="From `webhook list`.")]) -> None:
    """Stop posting to a webhook, and drop what is waiting for it."""
    with application():
        from alerts.operations.choosing import remove_webhook
        from controls.access import operator

        typer.echo(f"Removed webhook {number}. Unsent messages dropped: {remove_webhook(operator(), number)}.")


@alerts.command()
def address(user: str, mail: Annotated[str, typer.Argument(help='Their mail address; "" for none.')]) -> None:
    """Set where a user's alerts are mailed. Users can also set their own."""
    with application():
        from alerts.operations.choosing import set_address
        from controls.access import operator

        set_address(operator(), user_called(user), mail)


@alerts.command()
def outbox() -> None:
    """What is waiting to be sent, and why."""
    with application():
        typer.echo(_waiting() or "Nothing is waiting.")


@alerts.command()
def send() -> None:
    """Raise what is due and try the whole outbox now. It exits 1 if anything is left."""
    with application():
        from alerts.operations.raising import raise_alerts
        from alerts.operations.sending import send_everything
        from controls.models import Lender

        for lender in Lender.objects.all():
            raise_alerts(lender)
        send_everything()
        if waiting := _waiting():
            raise CommandFailed(f"Not everything could be sent. It is kept, and will be tried again.\n{waiting}")
        typer.echo("Nothing is waiting.")


def _waiting() -> str:
    from django.db.models import Count, Min
    from django.utils import timezone

    from alerts.queries import unsent

    lines = []
    groups = unsent().values_list("webhook", "user__username").annotate(Count("id"), Min("queued_at"))
    for webhook, user, count, oldest in groups.order_by("webhook", "user__username"):
        failed = unsent().filter(webhook=webhook, user__username=user, failures__gt=0).order_by("-due_at").first()
        where, since = f"Mail to {user}" if user else f"Webhook {webhook}", timezone.localtime(oldest)
        lines.append(f"{where}: {count} waiting since {since:%Y-%m-%d %H:%M}. {failed.last_error if failed else ''}")
    return "\n".join(map(str.strip, lines))
