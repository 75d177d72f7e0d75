"""One facility's exposure, from its drawn and undrawn parts through each relief."""

from decimal import Decimal

from norms.arithmetic import HUNDRED, ZERO, round_paisa
from norms.book.asset_quality import is_standard_asset_provision
from norms.book.rows import Facility
from norms.book.vocabulary import COVERS, MEMBER_LENDER, MOVING_COVERS, RELIEFS, SWAP_COVERS
from norms.exposure.claims import Claim, Relief
from norms.exposure.measurer import ExposureMeasurer
from norms.rulebook.rules import Rule
from norms.rulebook.working import Step
from notation.printing import long_date, percent, rupees

OUTCOMES = {"exempt": "Exempt", "offset": "Offset", "moved_out": "Moved out"}


def measure(
    facility: Facility, measurer: ExposureMeasurer, fully_drawn: bool = False, explain: bool = False
) -> tuple[Claim, ...]:
    """The claim on its party, then any that its cover moves to the provider. A closed facility has none.

    `fully_drawn` is a check's basis: an undrawn part that cannot be cancelled takes the type's own factor.
    """
    if facility.status == "closed":
        return ()
    return _Measuring(facility, measurer, fully_drawn, explain).claims()


def cover_obstacle(facility: Facility, measurer: ExposureMeasurer) -> str:
    """Why the facility's cover does not count, or "" if it does."""
    cover, until, party = facility.cover, facility.cover_until, measurer.parties[facility.obligor_id]
    if not measurer.rules.applying(f"relief.{cover}"):
        return "the rulebook gives no relief for it on this date"
    if until and until <= measurer.day:
        return f"it ended on {long_date(until)}"
    if cover == "rbi_permission" and (facility.type, party.kind) != ("equity", "insurer"):
        return "it is only for equity in an insurer"
    if cover in SWAP_COVERS and facility.type != "bond":
        return "a swap counts only on a bond"
    if cover in SWAP_COVERS and until and facility.maturity and until < facility.maturity:
        return "the swap ends before the bond does"
    if cover in MOVING_COVERS and (not facility.cover_provider or measurer.parties[facility.cover_provider] == party):
        return "it needs a provider other than the borrower"
    if cover in MOVING_COVERS and measurer.parties[facility.cover_provider].relation == MEMBER_LENDER:
        return "its provider is within the consolidated book"
    if cover == "state_guarantee" and measurer.parties[facility.cover_provider].kind != "state_government":
        return "its provider is not a state government"
    return ""


class _Measuring:
    __slots__ = ("cautions", "drawn", "facility", "kind", "measurer", "reliefs", "steps", "undrawn", "undrawn_factor")

    def __init__(self, facility: Facility, measurer: ExposureMeasurer, fully_drawn: bool, explain: bool) -> None:
        self.facility, self.measurer = facility, measurer
        self.kind = kind = measurer.types[facility.type]
        self.drawn, self.undrawn = measurer.parts(facility)
        in_full = fully_drawn and facility.commitment != "cancellable"
        self.undrawn_factor = kind.factor if in_full else kind.undrawn_factors[facility.commitment]
        self.reliefs: tuple[Relief, ...] = ()
        self.cautions: tuple[str, ...] = ()
        self.steps: list[Step] | None = [] if explain else None

    def claims(self) -> tuple[Claim, ...]:
        facility, measurer = self.facility, self.measurer
        party = measurer.parties[facility.obligor_id]
        if party.relation == MEMBER_LENDER:
            return ()
        gross = exposure = self._value()
        if self.steps is not None:
            self.steps += self._gross_working(gross)
        self._note_doubts()
        permitted = ZERO
        if facility.deducted or facility.cash_margin or facility.cover:
            permitted = self._apply_reliefs()
            exposure = self._value()
        if exemption := measurer.exemption(party, facility.type, facility.secondary_market):
            self._relieve("exempt", *exemption, self.drawn + self.undrawn)
            exposure = permitted = ZERO
        addon = measurer.earns_addon(facility, party)
        working = () if self.steps is None else (*self.steps, *self._closing_working(exposure, addon))
        own = Claim(
            party.counterparty_id, facility.type, self.kind.measure, gross, exposure, self.reliefs, addon, permitted,
            facility, (), self.cautions, working,
        )  # fmt: skip
        if not self.reliefs:
            return (own,)
        return (own, *(self._moved_in(relief) for relief in self.reliefs if relief.moved_to))

    def _value(self, taken: Decimal = ZERO) -> Decimal:
        drawn, undrawn = self._left(taken) if taken else (self.drawn, self.undrawn)
        return round_paisa(drawn * self.kind.factor + undrawn * self.undrawn_factor)

    def _left(self, taken: Decimal) -> tuple[Decimal, Decimal]:
        from_drawn = min(taken, self.drawn)
        return self.drawn - from_drawn, max(ZERO, self.undrawn - (taken - from_drawn))

    def _note_doubts(self) -> None:
        facility = self.facility
        guessed = facility.undrawn is None and facility.disbursed is None and not self.kind.revolving
        if guessed and self.undrawn:
            self._caution("no_disbursed", "With no disbursed figure, all that is not outstanding is taken as undrawn")
        if facility.provision and facility.provision > facility.outstanding:
            self._caution("relief_too_large", "The provision is larger than the amount outstanding")
        if facility.provision and self.kind.nets_provision and is_standard_asset_provision(facility):
            self._caution("standard_provision", "A provision on a standard asset is not netted", "relief.provision")
        if facility.infra_sector and self.measurer.is_unlisted_sub_sector(facility.infra_sector):
            self._caution("unlisted_sub_sector", f"{facility.infra_sector} is not a listed sub-sector", "addon.sectors")

    def _apply_reliefs(self) -> Decimal:
        """Applies deduction, cash margin, then cover. Returns the part left out of the party's shares measure only."""
        facility, rules = self.facility, self.measurer.rules
        if max(facility.deducted, facility.cash_margin, facility.cover_amount or ZERO) > self.drawn + self.undrawn:
            self._caution("relief_too_large", "A relief is larger than the facility, and counts only up to it")
        if facility.deducted:
            self._deduct()
        if facility.cash_margin and (rule := rules.applying("relief.cash_margin")):
            self._relieve("offset", "cash_margin", rule, facility.cash_margin)
        elif facility.cash_margin:
            self._remark("The rulebook nets no cash margin", "relief.cash_margin")
        if not facility.cover:
            return ZERO
        if obstacle := cover_obstacle(facility, self.measurer):
            self._ignore_cover(obstacle, f"relief.{facility.cover}")
            return ZERO
        return self._apply_cover(rules[f"relief.{facility.cover}"])

    def _deduct(self) -> None:
        if not (deductible := self.measurer.deductible(self.facility)):
            why = "The deducted amount does not count: it is only for what is drawn by a subsidiary or group company"
            self._caution("deducted_ignored", f"{why}, on balance sheet, under a current rulebook", "relief.deducted")
            return
        if (allowed := self.measurer.scaled(deductible)) < deductible:
            self._caution("deducted_scaled", f"{rupees(deductible)} is scaled down to fit the group deduction [R]")
        self._relieve("exempt", "deducted", self.measurer.rules["relief.deducted"], allowed)

    def _apply_cover(self, rule: Rule) -> Decimal:
        facility, cover, left = self.facility, self.facility.cover, self.drawn + self.undrawn
        covered = left if facility.cover_amount is None else min(facility.cover_amount, left)
        if cover in SWAP_COVERS:
            if facility.cover_until and not facility.maturity:
                self._caution("swap_unmatched", "The bond has no maturity, so the swap is taken to match it")
            covered = round_paisa(covered * rule.value / HUNDRED)
        if cover in MOVING_COVERS:
            self._relieve("moved_out", cover, rule, covered, self.measurer.parties.id_of(facility.cover_provider))
        elif cover == "guarantee_scheme":
            self._relieve("offset", cover, rule, covered)
        elif rule.value == "own_shares":
            permitted = self._value() - self._value(covered)
            self._remark(f"{rupees(permitted)} stays out of this party's own shares measure only", rule.key)
            return permitted
        elif cover == "rbi_permission" or covered == left:
            self._relieve("exempt", cover, rule, covered)
        elif part := self.measurer.rules.applying("relief.central_guarantee_part"):
            self._relieve("offset", cover, part, covered)
        else:
            self._ignore_cover("the rulebook gives relief only for a guarantee of the whole", rule.key)
        return ZERO

    def _relieve(self, outcome: str, reason: str, rule: Rule, taken: Decimal, moved_to: str = "") -> None:
        before, taken = self._value(), min(taken, self.drawn + self.undrawn)
        self.drawn, self.undrawn = self._left(taken)
        if effect := before - self._value():
            self.reliefs += (Relief(outcome, reason, effect, rule, moved_to),)
        if self.steps is not None and taken:
            label = OUTCOMES[outcome] + (f" to {self.measurer.parties.name_of(moved_to)}" if moved_to else "")
            factors = "" if taken == effect else f", {rupees(taken)} before factors"
            self.steps.append(Step(f"{label}: {RELIEFS[reason]}{factors}", -effect, rule))

    def _moved_in(self, moved: Relief) -> Claim:
        guaranteed = moved.reason == "state_guarantee"
        exempt = self.measurer.rules.applying("relief.state_guarantee_exempt") if guaranteed else None
        reliefs = (Relief("exempt", moved.reason, moved.amount, exempt),) if exempt else ()
        exposure = ZERO if exempt else moved.amount
        working: tuple[Step, ...] = ()
        if self.steps is not None:
            borrower = self.measurer.parties.name_of(self.facility.obligor_id)
            standing = self.measurer.rules.by_key.get("relief.state_guarantee_exempt") if guaranteed else None
            working = (
                Step(f"Moved here from {borrower}: {COVERS[moved.reason]}", moved.amount, moved.rule),
                *(Step("Exempt: guaranteed by a state government", -each.amount, each.rule) for each in reliefs),
                Step("Exposure", exposure, None if exempt else standing, total=True),
            )
        claim = Claim(moved.moved_to, "protection", "credit", moved.amount, exposure, reliefs)
        return claim._replace(facility=self.facility, working=working)

    def _gross_working(self, gross: Decimal) -> list[Step]:
        facility, kind, rules = self.facility, self.kind, self.measurer.rules
        steps = []
        if facility.currency != "INR":
            steps.append(Step(f"Converted from {facility.currency} at {facility.fx_rate.normalize():f}"))
        if facility.obligor_id != facility.counterparty_id:
            assignor = self.measurer.parties.name_of(facility.counterparty_id)
            steps.append(Step(f"Factored by {assignor} without recourse, so it counts on the debtor [S]"))
        if facility.outstanding < 0:
            steps.append(Step(f"A credit balance of {rupees(-facility.outstanding)} counts as zero"))
        if facility.provision:
            nets = kind.nets_provision and not is_standard_asset_provision(facility)
            netted = "is netted from" if nets else "is not netted from"
            label = f"A provision of {rupees(facility.provision)} {netted} {rupees(facility.outstanding)} outstanding"
            steps.append(Step(label, None, rules.by_key.get("relief.provision")))
        drawn = round_paisa(self.drawn * kind.factor)
        steps.append(Step(f"Drawn {rupees(self.drawn)} at {percent(kind.factor * 100)}", drawn, kind.factor_rule))
        if self.undrawn:
            label = f"Undrawn {rupees(self.undrawn)} at {percent(self.undrawn_factor * 100)}"
            rule = rules[f"undrawn.{facility.commitment}"]
            steps.append(
                Step(label, gross - drawn, rule if rule.value == self.undrawn_factor * 100 else kind.factor_rule)
            )
        return [*steps, Step("Gross", gross, total=True)]

    def _closing_working(self, exposure: Decimal, addon: bool) -> list[Step]:
        rules = self.measurer.rules
        steps = [Step("Exposure", exposure, total=True)]
        if addon and exposure:
            steps.append(Step(f"It may use the add-on for {rules.addon_name}", None, rules["addon.types"]))
        elif self.facility.infrastructure and not self.kind.earns_addon:
            steps.append(Step("This type of facility earns no add-on", None, rules["addon.types"]))
        return steps

    def _ignore_cover(self, why: str, key: str) -> None:
        self._caution("cover_ignored", f"{COVERS[self.facility.cover]} is ignored: {why}", key)

    def _caution(self, caution: str, remark: str, key: str = "") -> None:
        if caution not in self.cautions:
            self.cautions += (caution,)
        self._remark(remark, key)

    def _remark(self, remark: str, key: str) -> None:
        if self.steps is not None:
            self.steps.append(Step(remark, None, self.measurer.rules.by_key.get(key)))
