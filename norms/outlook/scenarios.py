"""What if: a book as it would be after a shock."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from norms.arithmetic import HUNDRED, WIDE, ZERO, round_paisa
from norms.book.rows import Derivative, Facility, Membership
from norms.capital.worksheet import with_base
from norms.limits.ledger import Ledger
from norms.rulebook.files import load_shipped

_AMOUNTS = (
    "outstanding", "sanctioned", "disbursed", "undrawn", "provision", "deducted", "cash_margin", "cover_amount",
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
    facilities = [_facility(each, scenario, ledger) for each in book.facilities]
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
    if scenario.capital_percent:
        base = supposed.capital.base
        supposed.capital = with_base(supposed.capital, base + _part(abs(base), scenario.capital_percent))
    return supposed


def _part(amount: Decimal, percent: Decimal) -> Decimal:
    return round_paisa(WIDE.multiply(amount, percent / HUNDRED))


def _facility(facility: Facility, scenario: Scenario, ledger: Ledger) -> Facility:
    if scenario.currency_percent and facility.currency != "INR":
        amounts: dict[str, Any] = {name: amount for name in _AMOUNTS if (amount := getattr(facility, name))}
        facility = facility._replace(**{k: v + _part(v, scenario.currency_percent) for k, v in amounts.items()})
    if scenario.fully_drawn and (undrawn := ledger.measurer.parts(facility)[1]):
        drawn = max(facility.outstanding, ZERO)
        provision = min(facility.provision, drawn)
        facility = facility._replace(outstanding=drawn + undrawn, provision=provision, sanctioned=None, undrawn=ZERO)
    if facility.cover and _cover_fails(facility, scenario, ledger):
        facility = facility._replace(cover="", cover_amount=None, cover_provider="", cover_until=None)
    return facility


def _cover_fails(facility: Facility, scenario: Scenario, ledger: Ledger) -> bool:
    if facility.cover == scenario.failed_cover:
        return True
    id_of = ledger.parties.id_of
    return bool(scenario.failed_provider) and id_of(facility.cover_provider) == id_of(scenario.failed_provider)


def _derivative(trade: Derivative, percent: Decimal) -> Derivative:
    """The book does not say which way a trade faces, so its mark to market is left as it is."""
    return trade._replace(notional=trade.notional + _part(trade.notional, percent)) if trade.kind == "fx" else trade
