"""Risk-weighted amounts of facilities and trades, a column at a time."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, ONE, WIDE, ZERO, round_paisa
from norms.book.columns import Coded, over_one_denominator, together
from norms.book.vocabulary import COVERS
from norms.exposure.book_totals import Entries, facility_entries, party_entries
from norms.exposure.claims import Claim
from norms.exposure.measurer import ExposureMeasurer
from norms.paise import Mask, Paise, alike, divided, sums_by, times, to_paise, to_rupees, total
from norms.prudential.classification import NPI, Classification
from norms.prudential.risk_weights import CLEARED, Traits, Weight, weight_of
from norms.rulebook.files import load_shipped
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.working import Step
from notation.printing import percent, rupees

CREDIT_RWA = "weighted:credit"
# A weight this small was most likely typed as a fraction, such as 1 for 100%.
_FRACTION = Decimal("1.5")


class Pool(NamedTuple):
    """What a dealer has with one qualifying central counterparty. It is weighted as a whole."""

    trades: Decimal = ZERO
    fund: Decimal = ZERO

    def plus(self, other: "Pool", sign: int = 1) -> "Pool":
        return Pool(self.trades + sign * other.trades, self.fund + sign * other.fund)

    def weighted(self, rule: Rule) -> Decimal:
        on_trades, on_fund, most = (each / HUNDRED for each in rule.value)
        return round_paisa(min(on_trades * self.trades + on_fund * self.fund, most * self.trades))


class _Part(NamedTuple):
    factor: Rule
    weight: Weight


def _measurer_for_weights(own: ExposureMeasurer) -> ExposureMeasurer:
    """A Board's policy may measure exposure in its own way, and still weigh it by RBI's factors."""
    if not (name := own.rules.value("weight.measured_as")):
        return own
    return own.under(load_shipped(name).rules_of(own.day))


class Weighing:
    """`fully_drawn` is a check's basis. `in_default` are parties that have an NPA besides any among these rows."""

    def __init__(
        self,
        classes: Classification,
        trades: Sequence[Claim] = (),
        fully_drawn: bool = False,
        in_default: frozenset[str] = frozenset(),
    ) -> None:
        self.classes, self.rules, self._trades = classes, classes.rules, trades
        measured, f = classes.measured, classes.facilities
        self._measurer = _measurer_for_weights(measured.measurer)
        is_own = self._measurer is measured.measurer
        drawn, undrawn = (measured.drawn, measured.undrawn) if is_own else self._measurer.parts_of(f)
        self._deducted = f.deducted.paise
        if self._deducted.any():
            self._deducted = self._measurer.scaled_down(self._measurer.deductible_of(f, of_anyone=True), of_anyone=True)
        drawn = drawn - self._deducted
        if fully_drawn:
            firm = undrawn * ~f.commitment.equals("cancellable")
            drawn, undrawn = drawn + firm, undrawn - firm
        from_drawn, from_undrawn = _taken(f.cash_margin.paise, drawn, undrawn)
        self._margin = from_drawn + from_undrawn
        drawn, undrawn = (each * measured.counts for each in (drawn - from_drawn, undrawn - from_undrawn))
        self._cover = self._covers()
        covered = _taken(
            np.where(f.cover_amount.given, f.cover_amount.paise, drawn + undrawn) * self._cover.filled, drawn, undrawn
        )
        # The drawn and undrawn parts, and then those under a cover. Each has its factor and weight in `_parts`.
        self._amounts = [drawn - covered[0], undrawn - covered[1], *covered]
        self._parts = self._parts_by_traits(in_default)
        self.is_pooled = self._pooled()
        self.weighted: Paise = self._valued(with_weights=True) * ~self.is_pooled

    def _covers(self) -> Coded[Weight | None]:
        f, rule, day = self.classes.facilities, self.rules.applying("weight.cover"), self.classes.day
        table = rule.value if rule else {}
        found = f.cover.map(
            lambda name: Weight(table[name], f"covered by: {COVERS[name]}", rule) if name in table else None
        )
        void = f.cover_until.where(lambda end: end and end <= day)
        if (by_state := f.cover.equals("state_guarantee")).any():
            void |= by_state & ~self.classes.measured.provider.field("kind").equals("state_government")
            if most := self.rules.value("weight.state_default_days"):
                void |= by_state & (self.classes.days_overdue > most)
        return found.blanked(void, None) if void.any() else found

    def _parts_by_traits(self, in_default: frozenset[str]) -> Coded[list[_Part]]:
        classes, measurer = self.classes, self._measurer
        f, party, types = (
            classes.facilities,
            classes.measured.party,
            classes.facilities.type.map(measurer.types.__getitem__),
        )
        is_bad = classes.is_npa | (classes.rank == NPI) | classes.is_stated_npa
        if in_default:
            is_bad |= classes.party.among(in_default) & classes.is_advance & ~classes.is_lease
        is_infrastructure = together(f.infra_sector, f.infrastructure).where(
            lambda each: measurer.is_infrastructure(*each)
        )
        is_banks_bond = f.type.equals("bond") & classes.measured.party_kind.equals("bank")
        columns = (
            f.type,
            classes.measured.party_kind,
            Coded.flags(~types.where(attrgetter("on_balance_sheet"))),
            f.risk_weight,
            Coded.flags(types.where(lambda each: each.measure == "shares") | f.capital_instrument.filled),
            Coded.flags(party.field("public_sector").equals("yes") if is_banks_bond.any() else is_banks_bond),
            classes.category,
            Coded.flags(is_infrastructure & ~is_bad),
            Coded.flags(classes.is_advance),
            f.project_repaid_percent,
            f.rating,
        )

        def parts(cells: tuple[object, ...]) -> list[_Part]:
            traits, commitment, cover = Traits._make(cells[:-2]), str(cells[-2]), cells[-1]
            factors = measurer.factors(traits.type, commitment, traits.party_kind, False)
            weights = [weight_of(each, self.rules) for each in (traits, traits._replace(is_off_balance_sheet=True))]
            weights += [cover if isinstance(cover, Weight) and cover.percent < own.percent else own for own in weights]
            return list(map(_Part, factors * 2, weights))

        return together(*columns, f.commitment, self._cover).map(parts)

    def _valued(self, with_weights: bool) -> Paise:
        def share(part: _Part) -> Decimal:
            return WIDE.multiply(part.factor.value / HUNDRED, part.weight.percent / HUNDRED if with_weights else ONE)

        shares, denominator = over_one_denominator(self._parts.map(lambda parts: tuple(map(share, parts))))
        products = [times(amounts, each) for amounts, each in zip(self._amounts, shares, strict=False) if amounts.any()]
        return divided(sum(alike(np.zeros_like(self._amounts[0]), *products)), denominator, half_up=True)  # type: ignore[arg-type]

    def _pooled(self) -> Mask:
        measured = self.classes.measured
        is_pooled = measured.facilities.type.among((*CLEARED, "default_fund")) & bool(self._pool_rule)
        return is_pooled & measured.party_kind.equals("qccp") & measured.counts

    @property
    def _pool_rule(self) -> Rule | None:
        return self.rules.applying("weight.qccp_pool")

    def weight_of_trade(self, claim: Claim) -> Weight | None:
        """None for a trade that is weighted with its central counterparty's pool."""
        kind = self._measurer.parties[claim.party_id].kind
        return None if kind == "qccp" and self._pool_rule else weight_of(Traits(claim.type, kind), self.rules)

    @cached_property
    def weighted_trades(self) -> list[tuple[Claim, Weight, Decimal]]:
        weights = ((claim, self.weight_of_trade(claim)) for claim in self._trades)
        return [(claim, each, round_paisa(claim.gross * each.percent / HUNDRED)) for claim, each in weights if each]

    @cached_property
    def pools(self) -> Mapping[str, Pool]:
        found: defaultdict[str, Pool] = defaultdict(Pool)
        rows = self.is_pooled.nonzero()[0].tolist()
        for row in rows:
            is_fund, party = self.classes.facilities.type.at(row) == "default_fund", self.classes.party.at(row)
            drawn = to_rupees(self._amounts[0][row] + self._amounts[2][row])
            found[party] = found[party].plus(Pool(fund=drawn) if is_fund else Pool(to_rupees(self.unweighted[row])))
        for claim in (each for each in self._trades if self.weight_of_trade(each) is None):
            found[claim.party_id] = found[claim.party_id].plus(Pool(claim.gross))
        return dict(found)

    def weighted_pool(self, party: str) -> Decimal:
        return self.pools[party].weighted(self.rules["weight.qccp_pool"])

    @cached_property
    def unweighted(self) -> Paise:
        return self._valued(with_weights=False)

    def by_weight(self, parties: Container[str]) -> Iterator[tuple[Decimal | None, Decimal, Decimal]]:
        """These parties' amounts in pieces, each with its weight and what it weighs. A pool has no one weight."""
        wanted, kinds = self.classes.party.among(parties) & ~self.is_pooled, self._parts.values
        for at, amounts in enumerate(self._amounts):
            for parts, paise in zip(kinds, sums_by(amounts * wanted, self._parts.codes, len(kinds)), strict=True):
                if amount := to_rupees(paise) * parts[at].factor.value / HUNDRED:
                    yield (weight := parts[at].weight.percent), amount, amount * weight / HUNDRED
        trades = (each for each in self.weighted_trades if each[0].party_id in parties)
        yield from ((weight.percent, claim.gross, amount) for claim, weight, amount in trades if claim.gross)
        yield from (
            (None, sum(pool, ZERO), self.weighted_pool(id_)) for id_, pool in self.pools.items() if id_ in parties
        )

    @property
    def outside_pools(self) -> Decimal:
        return to_rupees(total(self.weighted)) + sum(amount for *_, amount in self.weighted_trades)

    def entries(self) -> Iterator[Entries]:
        measured, size = self.classes.measured, len(self.weighted)
        yield facility_entries(measured, self.weighted != 0, Coded.constant(CREDIT_RWA, size), self.weighted)
        others = [(claim.party_id, amount) for claim, _, amount in self.weighted_trades]
        others += ((party, self.weighted_pool(party)) for party in self.pools)
        yield party_entries(CREDIT_RWA, others)
        for name, rows in self.cautions.items():
            ones = np.broadcast_to(to_paise(ONE), size)
            yield facility_entries(measured, rows, Coded.constant(f"count:{name}", size), ones)

    @property
    def cautions(self) -> dict[str, Mask]:
        f = self.classes.facilities
        is_unweighed = f.type.equals("securitised_paper") & f.risk_weight.equals(None)
        if is_unweighed.any() and self.rules.applying("weight.securitised_warns"):
            is_unweighed &= self._parts.where(lambda parts: parts[0].weight.rule is self.rules["weight.other"])
        else:
            is_unweighed[:] = False
        return {
            "securitised": is_unweighed,
            "weight_fraction": f.risk_weight.where(lambda own: own and own <= _FRACTION),
        }

    def working(self, row: int) -> Iterator[Step]:
        if self.is_pooled[row]:
            yield Step("Weighted with all else that is with this central counterparty", None, self._pool_rule)
            return
        for label, amounts in (("Deducted from capital", self._deducted), ("Cash margin", self._margin)):
            if amounts[row]:
                yield Step(f"{label}, which carries no weight: {rupees(to_rupees(amounts[row]))}")
        for name, amounts, (factor, weight) in zip(
            ("Drawn", "Undrawn") * 2, self._amounts, self._parts.at(row), strict=True
        ):
            if amount := to_rupees(amounts[row]):
                at = "" if factor.value == HUNDRED else f" at a factor of {percent(factor.value)}"
                label = f"{name} {rupees(amount)}{at}, weighted at {percent(weight.percent)} as {weight.why}"
                yield Step(label, round_paisa(amount * factor.value * weight.percent / HUNDRED**2), weight.rule)
        yield Step("Risk-weighted amount", to_rupees(self.weighted[row]), total=True)


def _taken(amount: Paise, drawn: Paise, undrawn: Paise) -> tuple[Paise, Paise]:
    """How much of an amount comes off the drawn part, and then off the undrawn."""
    from_drawn = np.minimum(amount, drawn)
    return from_drawn, np.minimum(amount - from_drawn, undrawn)


def is_weighed(rules: Rules) -> bool:
    return bool(rules.applying("weight.other"))
