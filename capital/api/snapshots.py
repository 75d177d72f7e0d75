from datetime import date
from typing import Any

from capital.models import SnapshotVersion
from controls.api.fields import Day, Word
from controls.api.records import Table
from controls.edits import Edit
from controls.models import Version
from norms.book.rows import Snapshot
from norms.book.vocabulary import CAPITAL_STATUSES


def _snapshot(model: type[Version], values: dict[str, Any], effective: date) -> list[Edit]:
    return [Edit(None, Snapshot(**{"usable_from": values["as_of"], **values}), effective)]


CAPITAL = Table(
    SnapshotVersion,
    sent_when_new={
        "status": Word(CAPITAL_STATUSES, default="audited"),
        "usable_from": Day(required=False, help_text="Default `as_of`."),
    },
    adding=_snapshot,
)

urlpatterns = CAPITAL.routes("snapshot")
