"""Which risk weight applies: the first row of the rulebook's table that fits."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from norms.book.ratings import grades_named, is_at_least
from norms.book.vocabulary import GOVERNMENTS
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.values import looked_up

CLEARED = ("clearing_trade", "derivative", "repo")
_POSTED = ("deposit", "default_fund", "securities_lent")
_PAPER = ("bond", "commercial_paper", "fund_units", "securitised_paper")
_INSTITUTIONS = ("bank", "financial_institution", "qccp", "ccp")


class Weight(NamedTuple):
    percent: Decimal
    # Worded to follow "weighted at 20% as".
    why: str
    rule: Rule | None


class Traits(NamedTuple):
    """All that a weight can depend on. For a trade, `type` is "derivative" or "repo"."""

    type: str
    party_kind: str
    is_off_balance_sheet: bool = True
    own_weight: Decimal | None = None
    is_capital: bool = False
    is_public_sector: bool = False
    category: str = ""
    is_sound_infrastructure: bool = False
    is_advance: bool = False
    repaid_percent: Decimal | None = None
    rating: str = ""


def weight_of(traits: Traits, rules: Rules) -> Weight:
    if traits.own_weight is not None:
        return Weight(traits.own_weight, "you entered", None)
    for key, word, why in _rows_that_fit(traits):
        if (rule := rules.applying(f"weight.{key}")) and (found := _percent(rule, word, traits, rules)) is not None:
            return Weight(found, why, rule)
    return Weight((rule := rules["weight.other"]).value, "an ordinary asset", rule)


def _rows_that_fit(traits: Traits) -> Iterator[tuple[str, str, str]]:
    """Each rule in the table's order, with the word to look up in it. A rulebook need not have every rule."""
    type_, kind = traits.type, traits.party_kind
    if (type_, kind) == ("default_fund", "ccp"):
        yield "ccp_default_fund", "", "the default fund of a central counterparty that does not qualify"
    if kind in ("qccp", "ccp") and type_ in CLEARED:
        yield "clearing", kind, "a trade with a central counterparty"
    if kind in ("qccp", "ccp") and type_ in _POSTED:
        yield "posted", kind, "collateral with a central counterparty"
    if traits.is_off_balance_sheet:
        yield "off_balance_sheet", kind, "an off-balance-sheet item"
    if kind in GOVERNMENTS:
        yield "government", type_, "a claim on a government"
    if traits.is_capital or kind == "primary_dealer":
        yield "shares", "", "shares or a capital instrument" if traits.is_capital else "a claim on a primary dealer"
    if kind == "bank" and type_ in ("deposit", "certificate_of_deposit"):
        yield "bank_deposit", "", "a deposit with a bank"
    if (kind, type_) == ("bank", "bond") and traits.is_public_sector:
        yield "public_sector_bank_bond", "", "a public sector bank's bond"
    if kind in _INSTITUTIONS:
        yield "institution", "", "a claim on a bank or financial institution"
    if traits.category:
        yield "category", traits.category, "a loan to staff" if traits.category == "staff" else "consumer credit"
    if traits.is_sound_infrastructure and type_ == "securitised_paper" and is_at_least(traits.rating, "AAA"):
        yield "securitised_infrastructure", "", "AAA securitised paper for infrastructure"
    if traits.is_sound_infrastructure and traits.is_advance and traits.repaid_percent:
        yield "project", "", "a loan to a high-quality infrastructure project"
    if type_ in _PAPER:
        yield "rated", "", f"paper rated {traits.rating}" if grades_named(traits.rating) else "unrated paper"


def _percent(rule: Rule, word: str, traits: Traits, rules: Rules) -> Decimal | None:
    if rule.key == "weight.rated":
        found = (looked_up(rule.value, grade) for grade in grades_named(traits.rating) or ["unrated"])
        return max((each for each in found if each is not None), default=None)
    if rule.key == "weight.project":
        reached = sum(traits.repaid_percent >= least for least in rules.value("weight.project_repaid", ()))
        return Decimal(rule.value[reached - 1]) if reached else None
    return looked_up(rule.value, word) if word else Decimal(rule.value)
