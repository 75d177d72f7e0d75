from controls.locking import snapshot
from controls.models import Lender
from exposures.queries.positions import is_waiting
from exposures.queries.verification import differences
from exposures.recompute.queue import catch_up
from notation.dates import today_in_india


def verify_positions(lender: Lender, every_load: bool = False) -> list[str]:
    """Compares stored results with fresh ones. Pending work is done first, so that a late result is not a fault."""
    while True:
        catch_up(lender)
        with snapshot():
            if not is_waiting(lender):
                today = today_in_india()
                past = lender.loads.filter(as_of__lt=today).values_list("as_of", flat=True) if every_load else ()
                return [fault for day in sorted({*past, today}) for fault in differences(lender, day)]
