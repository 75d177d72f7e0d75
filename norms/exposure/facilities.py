"""One facility's claims and their working, read from the columns of a measurement."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from norms.arithmetic import HUNDRED, ZERO, round_paisa
from norms.book.columns import FacilityColumns
from norms.book.rows import Facility
from norms.book.vocabulary import COVERS, RELIEFS
from norms.exposure.claims import Claim, Relief
from norms.exposure.measurement import Measurement, Remark, Taken
from norms.exposure.measurer import ExposureMeasurer
from norms.paise import to_rupees
from norms.rulebook.working import Step
from notation.printing import percent, rupees

OUTCOMES = {"exempt": "Exempt", "offset": "Offset", "moved_out": "Shifted to guarantor"}


def measure(
    facility: Facility, measurer: ExposureMeasurer, fully_drawn: bool = False, explain: bool = False
) -> tuple[Claim, ...]:
    """The claim on its party, then any that its cover moves to the provider. A closed facility has none.

    Each call has a fixed cost, so use `measure_each` for many facilities.
    """
    return measure_each([facility], measurer, fully_drawn, explain)[0]


def measure_each(
    facilities: Sequence[Facility], measurer: ExposureMeasurer, fully_drawn: bool = False, explain: bool = False
) -> list[tuple[Claim, ...]]:
    if not facilities:
        return []
    measurement = Measurement(FacilityColumns.of(facilities), measurer, fully_drawn)
    return claims_at(measurement, range(len(facilities)), explain)


def claims_at(measurement: Measurement, rows: Sequence[int], explain: bool = False) -> list[tuple[Claim, ...]]:
    """The claims of the facility in each of these rows."""
    steps: defaultdict[int, list[tuple[Taken | Remark, int]]] = defaultdict(list)
    wanted = np.array(rows, np.intp)
    for step in measurement.steps:
        places = np.minimum(step.rows.searchsorted(wanted), len(step.rows) - 1)
        is_in = step.rows[places] == wanted
        for row, at in zip(wanted[is_in].tolist(), places[is_in].tolist(), strict=True):
            steps[row].append((step, at))
    return [
        tuple(_Row(measurement, row, facility, steps.get(row, ())).claims(explain)) if measurement.counts[row] else ()
        for row, facility in zip(rows, measurement.facilities.rows_at(rows), strict=True)
    ]


class _Row:
    """`steps` are those that the facility took part in, each with the facility's place among that step's rows."""

    def __init__(
        self, measurement: Measurement, row: int, facility: Facility, steps: Sequence[tuple[Taken | Remark, int]]
    ) -> None:
        self._of, self._row, self._facility, self._steps = measurement, row, facility, steps
        self._rules, self._parties = measurement.measurer.rules, measurement.measurer.parties

    def claims(self, explain: bool) -> Iterator[Claim]:
        of, row = self._of, self._row
        taken = [(step, self._relief(step, at)) for step, at in self._steps if isinstance(step, Taken)]
        cautions = dict.fromkeys(step.caution for step, _ in self._steps if isinstance(step, Remark) and step.caution)
        claim = Claim(
            of.party.at(row).counterparty_id,
            self._facility.type,
            of.kind.at(row).measure,
            to_rupees(of.gross[row]),
            to_rupees(of.exposure[row]),
            tuple(relief for _, relief in taken if relief.amount),
            bool(of.addon[row]),
            to_rupees(of.permitted[row]),
            self._facility,
            cautions=tuple(cautions),
        )
        yield claim._replace(working=tuple(self._working(claim))) if explain else claim
        for step, relief in taken:
            if relief.moved_to and (relief.amount or of.added_to_seller[row]):
                yield self._moved_in(step, relief, explain)

    def _relief(self, step: Taken, at: int) -> Relief:
        provider = self._of.provider.at(self._row).counterparty_id if step.outcome == "moved_out" else ""
        return Relief(step.outcome, step.reason, to_rupees(step.effect[at]), step.rule, provider)

    def _moved_in(self, step: Taken, moved: Relief, explain: bool) -> Claim:
        exempt = self._of.exemption_at_provider(step)
        reliefs = (Relief("exempt", moved.reason, moved.amount, exempt),) if exempt else ()
        added = to_rupees(self._of.added_to_seller[self._row])
        exposure = ZERO if exempt else moved.amount + added
        claim = Claim(
            moved.moved_to, "protection", "credit", moved.amount + added, exposure, reliefs, facility=self._facility
        )
        if not explain:
            return claim
        borrower = self._parties.name_of(self._facility.obligor_id)
        is_guaranteed = moved.reason == "state_guarantee"
        standing = self._rules.by_key.get("relief.state_guarantee_exempt") if is_guaranteed else None
        working = (
            Step(f"Moved here from {borrower}: {COVERS[moved.reason]}", moved.amount, moved.rule),
            *([self._added_to_seller(added)] if added else []),
            *(Step("Exempt: guaranteed by a state government", -each.amount, each.rule) for each in reliefs),
            Step("Exposure", exposure, None if exempt else standing, total=True),
        )
        return claim._replace(working=working)

    def _added_to_seller(self, amount: Decimal) -> Step:
        share = percent(self._of.measurer.seller_percent(self._facility.rating))
        return Step(f"The swap's own add-on: {share} of the amount covered", amount, self._rules["relief.cds_seller"])

    def _working(self, claim: Claim) -> Iterator[Step]:
        rules = self._rules
        yield from self._remarks_on_the_row()
        yield from self._gross_working(claim.gross)
        for step, at in self._steps:
            if isinstance(step, Remark):
                yield Step(step.words(at) if callable(step.words) else step.words, None, rules.by_key.get(step.key))
            elif amount := to_rupees(step.amount[at]):
                relief = self._relief(step, at)
                to = f" to {self._parties.name_of(relief.moved_to)}" if relief.moved_to else ""
                factors = "" if amount == relief.amount else f", {rupees(amount)} before factors"
                yield Step(f"{OUTCOMES[step.outcome]}{to}: {RELIEFS[step.reason]}{factors}", -relief.amount, step.rule)
        yield Step("Exposure", claim.exposure, total=True)
        if claim.addon and claim.exposure:
            yield Step(f"It may use the extra for {rules.addon_name}", None, rules["addon.types"])
        elif self._facility.infrastructure and not self._of.kind.at(self._row).earns_addon:
            yield Step("This type of facility cannot use the extra", None, rules["addon.types"])

    def _remarks_on_the_row(self) -> Iterator[Step]:
        facility = self._facility
        if facility.currency != "INR":
            yield Step(f"Converted from {facility.currency} at {facility.fx_rate.normalize():f}")
        if facility.obligor_id != facility.counterparty_id:
            assignor = self._parties.name_of(facility.counterparty_id)
            yield Step(f"Factored by {assignor} without recourse, so it counts on the debtor (CRM 23)")
        if facility.outstanding < 0:
            yield Step(f"A credit balance of {rupees(-facility.outstanding)} counts as zero")
        if facility.provision:
            netted = "is" if self._of.measurer.is_netted(facility.type, facility.asset_class) else "is not"
            provision, outstanding = rupees(facility.provision), rupees(facility.outstanding)
            label = f"A provision of {provision} {netted} netted from {outstanding} outstanding"
            yield Step(label, None, self._rules.by_key.get("relief.provision"))

    def _gross_working(self, gross: Decimal) -> Iterator[Step]:
        of, row = self._of, self._row
        factor, undrawn_factor = of.factors.at(row)
        drawn, undrawn = to_rupees(of.drawn[row]), to_rupees(of.undrawn[row])
        counted = round_paisa(drawn * factor.value / HUNDRED)
        yield Step(f"Drawn {rupees(drawn)} at {percent(factor.value)}", counted, factor)
        if undrawn:
            yield Step(f"Undrawn {rupees(undrawn)} at {percent(undrawn_factor.value)}", gross - counted, undrawn_factor)
        yield Step("Gross", gross, total=True)
