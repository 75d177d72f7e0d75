from datetime import date, datetime

from capital.models import SnapshotVersion
from controls.models import Lender
from controls.queries import Period
from norms.book.rows import Snapshot


def snapshots_of(lender: Lender, known_at: datetime | None = None, day: date | None = None) -> list[Snapshot]:
    """Every snapshot, in use or not, latest first. With a `day`, omits stand-ins that have been replaced by then."""
    found = Period(lender, day or date.min, day or date.max, known_at).read(SnapshotVersion)
    return sorted((span.value for span in found), key=lambda snapshot: snapshot.as_of, reverse=True)
