from datetime import date
from typing import Any

from capital.models import SnapshotVersion
from controls.api.fields import Day, Word
from controls.models import Version
from exposures.api.records import Table
from exposures.edits import Edit
from norms.book import Snapshot
from norms.vocabulary import CAPITAL_STATUSES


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
