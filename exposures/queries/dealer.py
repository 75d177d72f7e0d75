"""A dealer's trading book and daily figures. They change every day, and bear only on portfolio limits."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from controls.models import Lender, Version
from controls.prepared import fetch
from controls.queries import Period
from exposures.models import FacilityVersion

_FROM_THEN_ON = "lender_id = %(lender)s AND superseded_at IS NULL AND valid_until > %(day)s"
_FIRST_DAY = f"""SELECT min(valid_from) FROM (
    SELECT valid_from FROM exposures_tradingversion WHERE {_FROM_THEN_ON}
    UNION ALL SELECT valid_from FROM exposures_dealerdayversion WHERE {_FROM_THEN_ON}
) AS later"""


class RowsWhenAsked(Sequence[Any]):
    """One day's rows of a table, read on first use, so that only a dealer's own limits pay for them."""

    def __init__(self, period: Period, model: type[Version]) -> None:
        self._period, self._model = period, model

    @cached_property
    def _rows(self) -> list[Any]:
        return sorted((span.value for span in self._period.read(self._model)), key=self._model.ref_of)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._rows)

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index]


def had_facilities(period: Period, day: date) -> bool:
    return FacilityVersion.objects.known(period.known_at).filter(lender=period.lender, valid_from__lte=day).exists()


def dealing_since(lender: Lender, day: date) -> date | None:
    """The first day, from this one on, on which the lender has a row in either table."""
    ((first,),) = fetch(_FIRST_DAY, {"lender": lender.pk, "day": day})
    return max(day, first) if first else None


def dealing_days(period: Period) -> list[date]:
    """The days on which a dealer's limits can move. A fortnight's average moves every day, with or without a load."""
    if (first := dealing_since(period.lender, period.first)) is None:
        return []
    return [first + timedelta(later) for later in range((period.last - first).days + 1)]
