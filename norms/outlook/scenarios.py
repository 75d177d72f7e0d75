"""What if: a book as it would be after a shock."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from norms.arithmetic import HUNDRED, WIDE, ZERO, round_paisa
from norms.book.columns import AlteredFacilities, Amounts, Coded, FacilityColumns
from norms.book.rows import Derivative, Membership
from norms.capital.worksheet import with_base
from norms.limits.ledger import Ledger
from norms.paise import share_of
from norms.rulebook.files import load_shipped

_AMOUNTS = (
    "outstanding", "sanctioned", "disbursed", "undrawn", "provision", "deducted", "cash_margin", "cover_amount",
    "security_value", "asset_cost",
)  # fmt: skip


class Scenario(NamedTuple):
    """A set of shocks, which may be combined. The default changes nothing."""

    capital_percent: Decimal = ZERO
    # How much more every other currency costs in rupees.
    currency_percent: Decimal = ZERO
    fully_drawn: bool = False
    # Every cover of the kind `failed_cover` fails, and so does every cover given by `failed_provider`.
    failed_cover: str = ""
    failed_provider: str = ""
    # Ids of groups, or of parties, that become one group.
    merging: tuple[str, ...] = ()
    # The id of a shipped rulebook to apply instead.
    rulebook: str = ""
    # A fall in capital by an amount, such as a shortfall in provisions, on top of `capital_percent`.
    capital_fall: Decimal = ZERO

    @classmethod
    def of(cls, asked: Mapping[str, Any]) -> "Scenario":
        """From a form or a query, which name the two that merge as `merging` and `merging_with`."""
        given = {name: value for name, value in asked.items() if value}
        merging = tuple(given.pop(name) for name in ("merging", "merging_with") if name in given)
        return cls(**given, merging=merging)

    @property
    def merged_id(self) -> str:
        return " + ".join(self.merging)


def supposing(scenario: Scenario, ledger: Ledger) -> Ledger:
    book = ledger.book
    facilities = ledger.facilities
    if scenario.currency_percent:
        facilities = _revalued(facilities, scenario.currency_percent)
    if scenario.fully_drawn:
        facilities = _drawn(facilities, ledger)
    if scenario.failed_cover or scenario.failed_provider:
        facilities = _uncovered(facilities, scenario, ledger)
    derivatives = [_derivative(each, scenario.currency_percent) for each in book.derivatives]
    book = replace(book, facilities=facilities, derivatives=derivatives)
    if scenario.merging:
        groups = [ledger.group(id_) for id_ in scenario.merging]
        named = list(zip(scenario.merging, groups, strict=True))
        members = [member for id_, group in named for member in (group.members if group else [id_])]
        name = " with ".join(group.name if group else ledger.parties.name_of(id_) for id_, group in named)
        book = replace(
            book,
            memberships=[*book.memberships, *(Membership(scenario.merged_id, member) for member in members)],
            group_names={**book.group_names, scenario.merged_id: name},
        )
    supposed = Ledger(book, load_shipped(scenario.rulebook) if scenario.rulebook else ledger.rulebook, ledger.day)
    if scenario.capital_percent or scenario.capital_fall:
        base = supposed.capital.base
        supposed.capital = with_base(
            supposed.capital, base + _part(abs(base), scenario.capital_percent) - scenario.capital_fall
        )
    return supposed


def _part(amount: Decimal, percent: Decimal) -> Decimal:
    return round_paisa(WIDE.multiply(amount, percent / HUNDRED))


def _revalued(facilities: FacilityColumns, percent: Decimal) -> FacilityColumns:
    is_foreign, columns = ~facilities.currency.equals("INR"), {}
    for name in _AMOUNTS:
        paise, given = getattr(facilities, name)
        columns[name] = Amounts(paise + share_of(paise * is_foreign, percent / HUNDRED), given)
    return AlteredFacilities(facilities, columns)


def _drawn(facilities: FacilityColumns, ledger: Ledger) -> FacilityColumns:
    f, undrawn = facilities, ledger.measurer.parts_of(facilities)[1]
    drawn, draws = np.maximum(f.outstanding.paise, 0), undrawn != 0
    columns = {
        "outstanding": f.outstanding._replace(paise=np.where(draws, drawn + undrawn, f.outstanding.paise)),
        "provision": f.provision._replace(
            paise=np.where(draws, np.minimum(f.provision.paise, drawn), f.provision.paise)
        ),
        "sanctioned": Amounts(f.sanctioned.paise * ~draws, f.sanctioned.given & ~draws),
        "undrawn": Amounts(f.undrawn.paise * ~draws, f.undrawn.given | draws),
    }
    return AlteredFacilities(facilities, columns)


def _uncovered(facilities: FacilityColumns, scenario: Scenario, ledger: Ledger) -> FacilityColumns:
    f, id_of = facilities, ledger.parties.id_of
    fails = f.cover.equals(scenario.failed_cover)
    if scenario.failed_provider:
        fails |= f.cover_provider.map(id_of).equals(id_of(scenario.failed_provider))
    fails &= f.cover.filled
    columns: dict[str, Amounts | Coded[Any]] = {
        "cover": f.cover.blanked(fails, ""),
        "cover_amount": Amounts(f.cover_amount.paise * ~fails, f.cover_amount.given & ~fails),
        "cover_provider": f.cover_provider.blanked(fails, ""),
        "cover_until": f.cover_until.blanked(fails, None),
    }
    return AlteredFacilities(facilities, columns)


def _derivative(trade: Derivative, percent: Decimal) -> Derivative:
    """The book does not say which way a trade faces, so its mark to market is left as it is."""
    return trade._replace(notional=trade.notional + _part(trade.notional, percent)) if trade.kind == "fx" else trade
