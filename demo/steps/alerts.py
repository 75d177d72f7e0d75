"""Everything that the story has brought about is in the users' alerts when they first sign in."""

from alerts.operations.raising import raise_alerts
from controls.models import Lender
from demo.stage import Stage

ORDER = 99


def tell(stage: Stage) -> None:
    for lender in Lender.objects.all():
        raise_alerts(lender)
