from typing import Annotated

import typer

from config.errors import CommandFailed

SHOWN = 50


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    head: Annotated[str, typer.Option(help="A head printed earlier, which the chain must still pass through.")] = "",
    every_load: Annotated[bool, typer.Option("--every-load", help="Also the date of every past load.")] = False,
) -> None:
    """Compare stored positions with a fresh calculation, and check the audit chain and signed reports."""
    from config.runtime import application

    with application():
        from controls import audit
        from controls.locking import snapshot
        from controls.models import Lender
        from exposures.operations.verification import verify_positions
        from reports.models import SignedReport
        from reports.queries.editions import faults_of

        faults = []
        for lender in Lender.objects.all():
            found = verify_positions(lender, every_load)
            faults += [f"{lender}: {fault}" for fault in found]
            typer.echo(f"{lender}: stored positions {'DIFFER from' if found else 'equal'} a fresh calculation.")
        faults += [fault for report in SignedReport.objects.iterator(10) for fault in faults_of(report)]
        with snapshot():
            broken, last = list(audit.chain_faults(head)), audit.head()
        typer.echo(f"Audit trail: {last.number} entries, {'BROKEN' if broken else 'unbroken'}.\nHead: {last}")
    if faults := [*broken, *faults]:
        more = [f"... and {len(faults) - SHOWN} more."] if len(faults) > SHOWN else []
        raise CommandFailed("\n".join([*faults[:SHOWN], *more]))
