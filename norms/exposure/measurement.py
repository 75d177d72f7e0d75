"""The exposure of facilities, from their drawn and undrawn parts through each relief, a column at a time."""

from collections.abc import Callable
from datetime import date
from functools import cached_property, reduce
from math import lcm
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED
from norms.book.columns import Coded, FacilityColumns, together
from norms.book.rows import Counterparty
from norms.book.vocabulary import COVERS, MEMBER_LENDER, SWAP_COVERS
from norms.exposure.claims import NO_FACILITY, ClaimColumns, RelievedColumns
from norms.exposure.measurer import ExposureMeasurer
from norms.paise import Mask, Paise, Places, column, divided, share_of, times, to_rupees
from norms.rulebook.rules import Rule
from notation.printing import long_date, rupees


class Taken(NamedTuple):
    """A relief on some rows: the amount taken before factors, and its `effect`, the fall in their value."""

    rows: Places
    outcome: str
    reason: str
    rule: Rule
    amount: Paise
    effect: Paise


class Remark(NamedTuple):
    """A line of the working of some rows. `words` takes a place in `rows`, and `key` names the rule to cite."""

    rows: Places
    words: str | Callable[[int], str]
    key: str = ""
    caution: str = ""


class Measurement:
    """Measures facilities, and keeps each intermediate column so that any row's working can be read from them.

    `fully_drawn` is a check's basis: an undrawn part that cannot be cancelled takes the type's own factor.
    """

    def __init__(self, facilities: FacilityColumns, measurer: ExposureMeasurer, fully_drawn: bool = False) -> None:
        self.facilities, self.measurer = facilities, measurer
        self.party = measurer.obligors(facilities)
        self.kind = facilities.type.map(measurer.types.__getitem__)
        self.counts = ~facilities.status.equals("closed") & ~self.party.field("relation").equals(MEMBER_LENDER)
        # Every relief and remark, in the order of the working.
        self.steps: list[Taken | Remark] = []
        self.drawn, self.undrawn = measurer.parts_of(facilities)
        self.party_kind = self.party.field("kind")
        # The rules that give the factors of the drawn and undrawn parts.
        self.factors = together(facilities.type, facilities.commitment, self.party_kind).map(
            lambda each: measurer.factors(each[0], each[1], each[2], fully_drawn)
        )
        shares = [[rule.value / HUNDRED for rule in pair] for pair in self.factors.values]
        self._denominator = lcm(*(each.as_integer_ratio()[1] for pair in shares for each in pair))
        self._numerators = [column([int(pair[part] * self._denominator) for pair in shares]) for part in (0, 1)]
        self.gross = self._value(slice(None), self.drawn, self.undrawn)
        self._drawn_left, self._undrawn_left = self.drawn.copy(), self.undrawn.copy()
        self.exposure, self.permitted = self.gross.copy(), np.zeros(len(facilities), self.gross.dtype)
        # What each facility's swap adds to its seller's exposure, beyond the amount that it moves there.
        self.added_to_seller = np.zeros(len(facilities), self.gross.dtype)
        self._note_cautions()
        self._deduct()
        self._offset_cash_margins()
        self._apply_covers()
        self._exempt_the_rest()
        traits = (facilities.type, self.party_kind, facilities.rating, facilities.infra_sector)
        self.addon = together(*traits, facilities.infrastructure).where(lambda each: measurer.qualifies(*each))

    def _value(self, rows: Places | slice, drawn: Paise, undrawn: Paise) -> Paise:
        factor, undrawn_factor = (each[self.factors.codes[rows]] for each in self._numerators)
        return divided(times(drawn, factor) + times(undrawn, undrawn_factor), self._denominator, half_up=True)

    def _rows(self, wanted: Mask) -> Places:
        return (wanted & self.counts).nonzero()[0]

    def _left(self, rows: Places) -> Paise:
        left: Paise = self._drawn_left[rows] + self._undrawn_left[rows]
        return left

    def _less(self, rows: Places, amount: Paise) -> tuple[Paise, Paise]:
        """The drawn and undrawn parts once an amount, at most all that is left, has come off them in that order."""
        from_drawn = np.minimum(amount, self._drawn_left[rows])
        return self._drawn_left[rows] - from_drawn, self._undrawn_left[rows] - (amount - from_drawn)

    def _relieve(self, rows: Places, outcome: str, reason: str, rule: Rule, amount: Paise) -> None:
        if len(rows):
            amount = np.minimum(amount, self._left(rows))
            self._drawn_left[rows], self._undrawn_left[rows] = parts = self._less(rows, amount)
            value = self._value(rows, *parts)
            self.steps.append(Taken(rows, outcome, reason, rule, amount, self.exposure[rows] - value))
            self.exposure[rows] = value

    def _remark(self, rows: Places, words: str | Callable[[int], str], key: str = "", caution: str = "") -> None:
        if len(rows):
            self.steps.append(Remark(rows, words, key, caution))

    def _note_cautions(self) -> None:
        f, measurer = self.facilities, self.measurer
        guessed = ~f.undrawn.given & ~f.disbursed.given & ~self.kind.where(attrgetter("revolving"))
        words = "With no disbursed figure, all that is not outstanding is taken as undrawn"
        self._remark(self._rows(guessed & (self.undrawn > 0)), words, caution="no_disbursed")
        if (provided := f.provision.paise != 0).any():
            too_large = self._rows(provided & (f.provision.paise > f.outstanding.paise))
            self._remark(too_large, "The provision is larger than the amount outstanding", caution="relief_too_large")
            kept = self._rows(provided & self.kind.where(attrgetter("nets_provision")) & ~measurer.nets_provision(f))
            self._remark(
                kept, "A provision on a standard asset is not netted", "relief.provision", "standard_provision"
            )
        unlisted = self._rows(f.infra_sector.where(lambda name: name and measurer.is_unlisted_sub_sector(name)))
        self._remark(
            unlisted,
            lambda at: f"{f.infra_sector.at(unlisted[at])} is not a listed sub-sector",
            "addon.sectors",
            "unlisted_sub_sector",
        )
        largest = np.maximum(np.maximum(f.deducted.paise, f.cash_margin.paise), f.cover_amount.paise * f.cover.filled)
        words = "A relief is larger than the facility, and counts only up to it"
        self._remark(self._rows(largest > self.drawn + self.undrawn), words, caution="relief_too_large")

    def _deduct(self) -> None:
        if not len(rows := self._rows(self.facilities.deducted.paise != 0)):
            return
        deductible = self.measurer.deductible_of(self.facilities.take(rows))
        words = "The deducted amount does not count: it is only for what is drawn by a subsidiary or group company"
        words += ", on balance sheet, under a rulebook that exempts it"
        self._remark(rows[deductible == 0], words, "relief.deducted", "deducted_ignored")
        rows, deductible = rows[deductible != 0], deductible[deductible != 0]
        if len(rows):
            allowed = self.measurer.scaled_down(deductible)
            cut = deductible[allowed < deductible]
            self._remark(
                rows[allowed < deductible],
                lambda at: f"{rupees(to_rupees(cut[at]))} is scaled down to fit the group deduction (our reading)",
                caution="deducted_scaled",
            )
            self._relieve(rows, "exempt", "deducted", self.measurer.rules["relief.deducted"], allowed)

    def _offset_cash_margins(self) -> None:
        margin = self.facilities.cash_margin.paise
        rows = self._rows(margin != 0)
        if rule := self.measurer.rules.applying("relief.cash_margin"):
            self._relieve(rows, "offset", "cash_margin", rule, margin[rows])
        else:
            self._remark(rows, "The rulebook nets no cash margin", "relief.cash_margin")

    @cached_property
    def provider(self) -> Coded[Counterparty]:
        return self.facilities.cover_provider.map(self.measurer.parties.__getitem__)

    def _apply_covers(self) -> None:
        for cover in filter(None, dict.fromkeys(self.facilities.cover.values)):
            rows = self._rows(self.facilities.cover.equals(cover))
            for why, is_met in self._obstacles(cover):
                if len(rows) and (met := is_met(rows)).any():
                    self._ignore_cover(rows[met], cover, why)
                    rows = rows[~met]
            if len(rows):
                self._apply_cover(rows, cover, self.measurer.rules[f"relief.{cover}"])

    def _obstacles(self, cover: str) -> list[tuple[str, Callable[[Places], Mask]]]:
        """Each reason why this kind of cover may not count, with a test for it. The first that is met is given."""
        f, day = self.facilities, self.measurer.day
        if not self.measurer.rules.applying(f"relief.{cover}"):
            return [("the rulebook gives no relief for it on this date", lambda rows: np.ones(len(rows), bool))]

        def is_not_insurers_equity(rows: Places) -> Mask:
            return ~(f.type.take(rows).equals("equity") & self.party_kind.take(rows).equals("insurer"))

        def ends_early(rows: Places) -> Mask:
            until, maturity = _days(f.cover_until.take(rows), date.max), _days(f.maturity.take(rows), date.min)
            return until < maturity

        def has_no_other_provider(rows: Places) -> Mask:
            pairs = together(self.provider.take(rows), self.party.take(rows))
            return pairs.where(lambda pair: not pair[0].counterparty_id or pair[0] == pair[1])

        def provider(field: str, rows: Places) -> Coded[str]:
            return self.provider.field(field).take(rows)

        is_swap, moves = cover in SWAP_COVERS, bool(self.measurer.moves_to_provider(cover))
        tests: list[tuple[bool, str, Callable[[Places], Mask]]] = [
            (True, "it ended on {until}", lambda rows: f.cover_until.take(rows).where(lambda end: end and end <= day)),
            (cover == "rbi_permission", "it is only for equity in an insurer", is_not_insurers_equity),
            (is_swap, "a swap counts only on a bond", lambda rows: ~f.type.take(rows).equals("bond")),
            (is_swap, "the swap ends before the bond does", ends_early),
            (moves, "it needs a provider other than the borrower", has_no_other_provider),
            (
                moves,
                "its provider is within the consolidated book",
                lambda rows: provider("relation", rows).equals(MEMBER_LENDER),
            ),
            (
                cover == "state_guarantee",
                "its provider is not a state government",
                lambda rows: ~provider("kind", rows).equals("state_government"),
            ),
        ]
        return [(why, is_met) for applies, why, is_met in tests if applies]

    def _ignore_cover(self, rows: Places, cover: str, why: str) -> None:
        def words(at: int) -> str:
            until = self.facilities.cover_until.at(rows[at])
            return f"{COVERS[cover]} is ignored: {why.format(until=until and long_date(until))}"

        self._remark(rows, words, f"relief.{cover}", "cover_ignored")

    def _apply_cover(self, rows: Places, cover: str, rule: Rule) -> None:
        f, left = self.facilities, self._left(rows)
        covered = np.where(f.cover_amount.given[rows], np.minimum(f.cover_amount.paise[rows], left), left)
        if cover in SWAP_COVERS:
            unmatched = rows[f.cover_until.filled[rows] & ~f.maturity.filled[rows]]
            words = "The bond has no maturity, so the swap is taken to match it"
            self._remark(unmatched, words, caution="swap_unmatched")
            percents = f.rating.take(rows).map(self.measurer.seller_percent)
            for percent in filter(None, set(percents.values)):
                alike = percents.equals(percent)
                self.added_to_seller[rows[alike]] = share_of(covered[alike], percent / HUNDRED)
            covered = share_of(covered, rule.value / HUNDRED)
        if moving := self.measurer.moves_to_provider(cover):
            self._relieve(rows, "moved_out", cover, moving, covered)
        elif cover == "guarantee_scheme":
            self._relieve(rows, "offset", cover, rule, covered)
        elif rule.value == "own_shares":
            self.permitted[rows] = permitted = self.exposure[rows] - self._value(rows, *self._less(rows, covered))
            words = "stays out of this borrower's limit on shares only"
            self._remark(rows, lambda at: f"{rupees(to_rupees(permitted[at]))} {words}", rule.key)
        else:
            whole = (covered == left) | (cover == "rbi_permission")
            self._relieve(rows[whole], "exempt", cover, rule, covered[whole])
            if part := self.measurer.rules.applying("relief.central_guarantee_part"):
                self._relieve(rows[~whole], "offset", cover, part, covered[~whole])
            else:
                self._ignore_cover(rows[~whole], cover, "the rulebook gives relief only for a guarantee of the whole")

    def _exempt_the_rest(self) -> None:
        traits = together(self.party_kind, self.facilities.type, self.facilities.secondary_market)
        exemptions = traits.map(lambda each: self.measurer.exemption_of(*each))
        for exemption in filter(None, dict.fromkeys(exemptions.values)):
            rows = self._rows(exemptions.equals(exemption))
            self._relieve(rows, "exempt", *exemption, self._left(rows))
            self.permitted[rows] = 0

    def exemption_at_provider(self, moved: Taken) -> Rule | None:
        """The rule, if any, by which an amount that a cover has moved is exempt at its provider."""
        is_guaranteed = moved.reason == "state_guarantee"
        return self.measurer.rules.applying("relief.state_guarantee_exempt") if is_guaranteed else None

    @cached_property
    def claim_of(self) -> Places:
        """The place in `claims` of each facility that counts."""
        return np.cumsum(self.counts) - 1

    @cached_property
    def claims(self) -> ClaimColumns:
        """The claims on the facilities' own parties, and then those that covers move to their providers."""
        rows, claim_of = self.counts.nonzero()[0], self.claim_of
        counted = slice(None) if self.counts.all() else rows
        taken = [each for each in self.steps if isinstance(each, Taken)]
        cautions: dict[str, Places] = {}
        for each in (each for each in self.steps if isinstance(each, Remark) and each.caution):
            cautions[each.caution] = np.union1d(cautions.get(each.caution, rows[:0]), claim_of[each.rows])
        found = ClaimColumns(
            self.party.take(counted),
            self.facilities.type.take(counted),
            self.kind.map(attrgetter("measure")).take(counted),
            self.gross[counted],
            self.exposure[counted],
            self.addon[counted],
            self.permitted[counted],
            [RelievedColumns(*each[1:4], claim_of[each.rows], each.effect) for each in taken],
            cautions,
            self.facilities,
            rows,
        )
        moved = [self._moved_in(each) for each in taken if each.outcome == "moved_out"]
        return found.followed_by(reduce(ClaimColumns.followed_by, moved)) if moved else found

    def _moved_in(self, moved: Taken) -> ClaimColumns:
        amounts = moved.effect + self.added_to_seller[moved.rows]
        rows, amounts = moved.rows[amounts != 0], amounts[amounts != 0]
        size, nothing, exempt = len(rows), np.zeros_like(amounts), self.exemption_at_provider(moved)
        return ClaimColumns(
            self.provider.take(rows),
            Coded.constant("protection", size),
            Coded.constant("credit", size),
            amounts,
            nothing if exempt else amounts,
            np.zeros(size, bool),
            nothing,
            [RelievedColumns("exempt", moved.reason, exempt, np.arange(size), amounts)] if exempt else [],
            {},
            self.facilities,
            np.full(size, NO_FACILITY),
        )


def _days(dates: Coded[date | None], blank: date) -> Places:
    return np.array([(day or blank).toordinal() for day in dates.values], np.intp)[dates.codes]
