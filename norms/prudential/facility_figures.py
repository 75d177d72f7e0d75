"""Each facility's class, provision and risk-weighted amount, for lists and pages."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.book.rows import Facility
from norms.exposure.book_totals import Totals
from norms.paise import to_rupees
from norms.prudential.adequacy import is_complete
from norms.prudential.asset_quality import is_classed
from norms.prudential.classification import CLASSES, Classification
from norms.prudential.provisions import Provisions
from norms.prudential.requirements import Basis
from norms.prudential.weighing import Weighing, is_weighed
from norms.rulebook.working import Step


class Monitored(NamedTuple):
    """Whether the whole book has its classes, and its credit RWA, worked out."""

    classes: bool
    weights: bool

    @classmethod
    def of(cls, totals: Totals, basis: Basis) -> "Monitored":
        return cls(is_classed(totals), is_weighed(basis.rules) and is_complete(basis.capital.snapshot))


class FacilityFigures(NamedTuple):
    """A figure that does not apply, or is not monitored, is None."""

    facility: Facility
    party_id: str
    asset_class: str | None = None
    days_overdue: int | None = None
    npa_since: date | None = None
    provision_required: Decimal | None = None
    provision_held: Decimal | None = None
    weighted: Decimal | None = None
    class_working: tuple[Step, ...] = ()
    weight_working: tuple[Step, ...] = ()


def facility_figures(
    classes: Classification, monitored: Monitored, rows: Sequence[int] | None = None, explain: bool = False
) -> Iterator[FacilityFigures]:
    measured, f = classes.measured, classes.facilities
    provisions = Provisions(classes) if monitored.classes else None
    weighing = Weighing(classes) if monitored.weights and len(f) else None
    for row, facility in enumerate(f) if rows is None else zip(rows, f.rows_at(rows), strict=True):
        found = FacilityFigures(facility, measured.party.at(row).counterparty_id)
        if provisions and (name := CLASSES[classes.rank[row]]):
            found = found._replace(
                asset_class=name,
                days_overdue=int(classes.days_overdue[row]),
                npa_since=classes.npa_date_at(row),
                provision_required=to_rupees(provisions.required[row]) if classes.is_advance[row] else None,
                provision_held=facility.provision,
                class_working=(*classes.working(row), *provisions.working(row)) if explain else (),
            )
        if weighing and measured.counts[row]:
            weighted = None if weighing.is_pooled[row] else to_rupees(weighing.weighted[row])
            found = found._replace(weighted=weighted, weight_working=tuple(weighing.working(row)) if explain else ())
        yield found
