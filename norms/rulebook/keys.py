"""Every key that a rulebook may set: what it means and what it holds."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from norms.book import vocabulary as words
from norms.book.infrastructure import SUB_SECTORS
from norms.book.ratings import GRADES
from norms.rulebook.prudential_keys import PRUDENTIAL_KEYS
from norms.rulebook.rules import Rule
from norms.rulebook.values import (
    INFORMATION_ONLY_GROUNDS,
    Factor,
    Key,
    PortfolioRule,
    Reader,
    Rupees,
    amount,
    day,
    flag,
    list_of,
    one_of,
    percentage,
    portfolio_rule,
    text,
    whole,
)
from notation.printing import in_words, long_date, percent


def _needed(label: str, read: Reader) -> Key:
    return Key(label, read, optional=False)


_types = list_of(one_of(words.FACILITY_TYPES))
_claim_types = list_of(one_of([*words.FACILITY_TYPES, "derivative", "repo"]))
_statuses = list_of(one_of(["audited", "limited_review", "certified"]))
_banded = list_of(percentage, 3)
_CEILING_PARTS = {
    "percent": "limit",
    "addon": "extra",
    "board": "Board-approved excess",
    "cap": "limit with every extra",
}

KEYS: dict[str, Key] = {
    **{
        f"ceiling.{scope}.{measure}.{part}": Key(f"One {name}, {measure}: {label}", percentage)
        for scope, name in (("party", "borrower"), ("group", "group"))
        for measure in words.MEASURES
        for part, label in _CEILING_PARTS.items()
    },
    "policy.required": Key("The Board must set its own borrower and group limits", flag),
    "information_only.when": Key("Limits are for information only when", list_of(one_of(INFORMATION_ONLY_GROUNDS))),
    "information_only.portfolio": Key("Portfolio limits are then for information only too", flag),
    "related.threshold": Key("Lending to a related party above which the Board must sanction", amount),
    **{
        f"required.{name}": Key(f"The Board must limit {label}", flag)
        for name, (label, *_) in words.REQUIRED_LIMITS.items()
    },
    "capital.base": _needed("Capital base", one_of(["tier1", "owned_fund"])),
    "capital.statuses": _needed("Accounts that count", _statuses),
    "capital.year_end_only": Key("Only accounts of a 31 March count", flag),
    "capital.certified_any_date": Key("Certified capital of another date counts too", flag),
    "capital.certificate": Key("New capital needs the auditor's certificate", flag),
    "capital.stale_months": _needed("Months after which the accounts are old", whole),
    "capital.profit_counts": Key("The current year's profit counts", flag),
    "capital.profit_statuses": Key("Accounts whose profit counts", _statuses),
    "capital.dividend_percent": _needed("Average dividend taken off profit, for each quarter", percentage),
    "capital.group_threshold": _needed("Group investment allowed before deduction, of owned fund", percentage),
    "capital.tier1_deductions": Key("Deducted in full for Tier 1", list_of(one_of(words.CAPITAL_ITEMS))),
    "capital.deferred_tax": Key("A deferred tax asset is deducted", flag),
    "capital.perpetual_percent": Key("Perpetual debt in Tier 1, of the previous Tier 1", percentage),
    "capital.revaluation_percent": _needed("Revaluation reserve in Tier 2", percentage),
    "capital.provisions_percent": _needed("General provisions in Tier 2, of risk-weighted assets", percentage),
    "capital.undisclosed_reserves": Key("Undisclosed reserves count in Tier 2", flag),
    "capital.subordinated_bands": _needed("Subordinated debt counted, by whole years left", list_of(percentage)),
    "capital.subordinated_exact_year_higher": Key("An exact number of years falls in the higher band", flag),
    "capital.subordinated_percent": _needed("Subordinated debt, of Tier 1", percentage),
    "capital.tier2_percent": _needed("Tier 2, of Tier 1", percentage),
    "capital.crar_minimum": _needed("Least CRAR", percentage),
    "addon.name": _needed("The extra limit is for", text),
    "addon.types": _needed("Types that earn the extra limit", list_of(one_of([*words.FACILITY_TYPES, "any"]))),
    "addon.rating": Key("Rating that earns the extra limit", one_of(GRADES)),
    "addon.excluded_kinds": Key("Borrowers that earn no extra limit", list_of(one_of(words.PARTY_KINDS))),
    "addon.sectors": Key("Infrastructure sub-sectors", list_of(one_of(SUB_SECTORS))),
    "types.shares": _needed("Types that are shares", _types),
    "types.other": _needed("Types that count in the total only", _types),
    "types.off_balance_sheet": _needed("Types that are off balance sheet", _types),
    "types.non_revolving": _needed("Types that cannot be drawn again", _types),
    "factor.on_balance_sheet": _needed("Factor on balance sheet", percentage),
    "factor.off_balance_sheet": _needed("Factor off balance sheet, unless the type has its own", percentage),
    **{f"factor.{name}": Key(f"Factor: {label}", percentage) for name, label in words.FACILITY_TYPES.items()},
    "factor.by_commitment": Key("Types that take their commitment's factor, unless they have their own", _types),
    **{f"undrawn.{name}": _needed(f"Undrawn: {label}", percentage) for name, label in words.COMMITMENTS.items()},
    "undrawn.whole_limit_except": Key("The whole sanctioned limit counts, but for", _types),
    "undrawn.ccp_default_fund": Key("Undrawn: the default fund of a non-qualifying central counterparty", percentage),
    "relief.provision": Key("Specific provisions are netted", flag),
    "relief.deducted": Key("Own-group exposure deducted from owned fund is exempt", flag),
    "relief.cash_margin": Key("A cash margin is offset", flag),
    "relief.central_government": Key("The Government of India is exempt", flag),
    "relief.central_bank": Key("The Reserve Bank is treated as the Government of India", flag),
    "relief.state_government": Key("State governments are exempt", flag),
    "relief.central_guarantee": Key("A full Government of India guarantee exempts", flag),
    "relief.central_guarantee_part": Key("A part guarantee by the Government of India is offset", flag),
    "relief.guarantee_scheme": Key("A guarantee scheme's cover counts", flag),
    "relief.guarantee_scheme_moves": Key("That cover moves exposure to the scheme, and is not an offset", flag),
    "relief.state_guarantee": Key("A state's guarantee moves exposure to that state", flag),
    "relief.state_guarantee_exempt": Key("What a state guarantees is exempt there", flag),
    "relief.cds_current": Key("Moved by a credit default swap, current category", percentage),
    "relief.cds_permanent": Key("Moved by a credit default swap, permanent category", percentage),
    "relief.cds_seller": Key(
        "Added to a swap's seller, for a bond of good grade and for any other", list_of(percentage, 2)
    ),
    "relief.cds_seller_grade": Key("The lowest good grade of a bond under a swap", one_of(GRADES)),
    "relief.rbi_permission": Key("Insurer's equity that RBI permitted", one_of(["exempt", "own_shares"])),
    "relief.qccp": Key("Exempt against a QCCP", _claim_types),
    "relief.ccp": Key("Exempt against any other central counterparty", _claim_types),
    "relief.secondary_market": Key("An NBFC's bond bought on the secondary market is exempt", flag),
    "trade.bands": _needed("Years at which a trade changes band", list_of(whole, 2)),
    **{f"derivative.{name}": _needed(f"Add-on: {label}", _banded) for name, label in words.DERIVATIVE_KINDS.items()},
    "derivative.reset_floor": _needed("Least add-on for a long interest-rate trade that resets", percentage),
    "derivative.unnetted_percent": _needed("Share of add-ons that netting never removes", percentage),
    "derivative.sold_options": Key("A sold option outside a netting set counts nothing", flag),
    "derivative.securities_collateral": Key("Securities held as collateral are netted", flag),
    "repo.net_securities": Key("Repos are netted against securities, after haircuts", flag),
    "repo.holding_days": Key("Holding period of the haircut table, in days", whole),
    **{f"haircut.{name}": Key(f"Haircut: {label}", _banded) for name, label in words.SECURITY_CLASSES.items()},
    **PRUDENTIAL_KEYS,
    "group.control_percent": _needed("Votes above which a shareholder has control", percentage),
    "group.review_percent": Key("Exposure above which interdependence must be reviewed, of Tier 1", percentage),
    "group.rebuttal_needs_rbi": Key("Marking a confirmed link as not connected needs RBI's acceptance", flag),
    **{
        f"sensitive.{name}": Key(f"{label} also counts in", one_of(words.SENSITIVE_CLASSES))
        for name, label in words.SENSITIVE_CLASSES.items()
    },
    "breach.report_to_rbi": Key("A breach must be reported to RBI at once", flag),
    "breach.run_off_date": Key("A government company's breach may run off if it stood on", day),
    "report.largest": _needed("Largest exposures listed in the return", whole),
    "report.large_percent": _needed("A large exposure, of Tier 1", percentage),
    "report.layout": _needed("Layout of the return", text),
    "report.top": _needed("Largest borrowers counted for concentration", whole),
    "report.advances": _needed("Types that are advances", _types),
    "report.investments": _needed("Types in the Board's review of investments", _types),
    "report.sub_sector_percent": _needed("A sub-sector shown on its own line, of Tier 1", percentage),
    "report.top_npas": _needed("Largest non-performing borrowers counted for concentration", whole),
    "report.return_days": Key("Days after a quarter within which the large exposures return is filed", whole),
    "report.crilc_days": Key("Days after a month within which the list for CRILC is filed", whole),
    "report.crilc_only_if": Key("The list for CRILC is filed only by", text),
    "report.crilc_excuses_cic": Key("A core investment company files no list for CRILC", flag),
    "report.crilc_amount": _needed("The least total that is listed for CRILC", amount),
    "report.crilc_layout": _needed("Measure of the list for CRILC", text),
    "report.cover_quarterly": Key("Borrowers within limits only through cover are reported each quarter", flag),
    "report.cover_layout": _needed("Layout of the report on cover", text),
    "report.related_layout": _needed("Measure of the note on related parties", text),
    "report.related_parties": Key("Related parties have a register, and a note to the accounts", flag),
}
_PORTFOLIO = Key("Portfolio limit", portfolio_rule)


def key_named(name: str) -> Key | None:
    return _PORTFOLIO if re.fullmatch(r"portfolio\.[a-z0-9_]+", name) else KEYS.get(name)


def label_of(rule: Rule) -> str:
    if isinstance(rule.value, PortfolioRule):
        return rule.value.title
    return KEYS[rule.key].label if rule.key in KEYS else _PORTFOLIO.label


def value_in_words(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case Rupees():
            return in_words(value)
        case Factor():
            return f"{value} times"
        case Decimal():
            return percent(value)
        case date():
            return long_date(value)
        case tuple():
            return ", ".join(map(value_in_words, value))
        case dict():
            named = (f"{name.replace('_', ' ')} {percent(each)}" for name, each in value.items() if name != "other")
            rest = [f"{'otherwise ' * (len(value) > 1)}{percent(value['other'])}"] if "other" in value else []
            return ", ".join((*named, *rest))
        case PortfolioRule(amount=Decimal() as most, percent=Decimal() as share):
            return f"at most the lower of {in_words(most)} and {percent(share)} of {words.RULE_BASES[value.base]}"
        case PortfolioRule(new_stake_above=Decimal() as stake):
            return f"a stake of at most {percent(stake)}"
        case PortfolioRule(amount=Decimal() as most):
            return f"at most {in_words(most)}" if most else "prohibited"
        case PortfolioRule(percent=Decimal() as share):
            return f"at most {percent(share)}" + ("" if value.of else f" of {words.RULE_BASES[value.base]}")
    return str(value).replace("_", " ")
