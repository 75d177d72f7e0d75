"""The rulebook's keys for asset classes, provisions, risk weights, capital minima, market risk and funding."""

from typing import Any

from norms.book import vocabulary as words
from norms.book.ratings import GRADES, SHORT_TERM_GRADES
from norms.rulebook.values import (
    INFORMATION_ONLY_GROUNDS,
    Key,
    amount,
    factor,
    flag,
    list_of,
    number,
    one_of,
    percentage,
    rising,
    table_of,
    text,
    whole,
)


def _day_of_month(value: Any) -> int:
    return int(number(27, least=1, places=0)(value))


_types = list_of(one_of(words.FACILITY_TYPES))
_banded = list_of(percentage, 3)
_weight = number(words.MOST_WEIGHT)
_by_category = table_of(words.LOAN_CATEGORIES, percentage)
_by_kind = table_of(words.PARTY_KINDS, _weight)

# What a rulebook must have if it classes advances at all.
FOR_CLASSES = [
    *(f"asset.{name}" for name in ("restructured", "upgrade", "by_borrower", "substandard_months", "doubtful_months")),
    *(f"provision.{name}" for name in ("standard", "substandard", "doubtful", "loss")),
    *(f"provision.lease{part}" for part in ("", "_months", "_life_months", "_expiry_months")),
]

PRUDENTIAL_KEYS = {
    "asset.advances": Key("Types that are classed as advances, besides unlisted bonds and corporate deposits", _types),
    "asset.npa_days": Key("Days overdue after which an advance is an NPA", whole),
    "asset.npa_months": Key("Months overdue from which an advance is an NPA", whole),
    "asset.lease_npa_months": Key("Months overdue from which a lease is an NPA", whole),
    "asset.sma_days": Key("Days overdue up to which an advance is SMA-0 and SMA-1", rising(list_of(whole, 2))),
    "asset.restructured": Key("A restructured advance is an NPA", flag),
    "asset.upgrade": Key("An NPA is upgraded only once its borrower has paid all arrears", flag),
    "asset.by_borrower": Key("One NPA makes its borrower's other advances NPAs, except leases", flag),
    "asset.investments": Key("Types that are then non-performing investments", _types),
    "asset.substandard_months": Key("Months for which an NPA is sub-standard", whole),
    "asset.doubtful_months": Key(
        "Further months after which it is doubtful 2 and doubtful 3", rising(list_of(whole, 2))
    ),
    "provision.standard": Key("Provision on a performing advance", _by_category),
    "provision.construction": Key("Least provision on a project under construction", _by_category),
    "provision.operating": Key("Least provision on an operating project", _by_category),
    "provision.derivatives": Key("Provision on a derivative's positive mark to market", percentage),
    "provision.substandard": Key("Provision on a sub-standard advance", percentage),
    "provision.doubtful": Key("Provision on the secured part of a doubtful advance, by age", _banded),
    "provision.loss": Key("Provision on a loss asset", percentage),
    "provision.lease_life_months": Key("Months over which a leased asset is depreciated", whole),
    "provision.lease_months": Key(
        "Months overdue after which a lease's further provision rises", rising(list_of(whole, 4))
    ),
    "provision.lease": Key("That further provision, at each step", list_of(percentage, 4)),
    "provision.lease_expiry_months": Key("Months after maturity from which a lease is provided for in full", whole),
    "weight.measured_as": Key("Risk weight: amounts and factors are those of the rulebook", text),
    "weight.clearing": Key("Risk weight: a trade with a central counterparty", _by_kind),
    "weight.posted": Key("Risk weight: collateral with a central counterparty", _by_kind),
    "weight.qccp_pool": Key("Risk weight: a QCCP's trades, its default fund, and the cap on both", list_of(_weight, 3)),
    "weight.ccp_default_fund": Key("Risk weight: the default fund of a non-qualifying central counterparty", _weight),
    "weight.off_balance_sheet": Key("Risk weight: off balance sheet, by counterparty", _by_kind),
    "weight.government": Key("Risk weight: a claim on a government", table_of(words.FACILITY_TYPES, _weight)),
    "weight.shares": Key("Risk weight: shares, capital instruments and claims on primary dealers", _weight),
    "weight.bank_deposit": Key("Risk weight: a bank's deposit or certificate of deposit", _weight),
    "weight.public_sector_bank_bond": Key("Risk weight: a public sector bank's bond", _weight),
    "weight.institution": Key("Risk weight: any other claim on a bank or financial institution", _weight),
    "weight.category": Key("Risk weight: by loan category", table_of(words.LOAN_CATEGORIES, _weight)),
    "weight.securitised_infrastructure": Key("Risk weight: AAA securitised paper for infrastructure", _weight),
    "weight.project_repaid": Key("Share repaid from which a project's weight is lower", rising(list_of(percentage, 2))),
    "weight.project": Key("Risk weight: a high-quality infrastructure project, at each share", list_of(_weight, 2)),
    "weight.rated": Key("Risk weight: paper, by rating", table_of((*GRADES, *SHORT_TERM_GRADES, "unrated"), _weight)),
    "weight.securitised_warns": Key("The weights for securitisation are not applied, with a warning", flag),
    "weight.other": Key("Risk weight: anything else", _weight),
    "weight.cover": Key("Risk weight: the part under a guarantee", table_of(words.COVERS, _weight)),
    "weight.state_default_days": Key("Days overdue after which a state's guarantee lowers no weight", whole),
    "minimum.crar": Key("The least CRAR applies", flag),
    "minimum.gold_only": Key("The least CRAR and Tier 1 apply only to a gold lender", flag),
    "minimum.other_regulators": Key("Capital that other regulators require does not count in CRAR", flag),
    "minimum.tier1": Key("Least Tier 1, of risk-weighted assets", percentage),
    "minimum.tier1_gold_lender": Key("Least Tier 1 of a gold lender", percentage),
    "minimum.cet1": Key("Least common equity Tier 1, of risk-weighted assets", percentage),
    "minimum.leverage": Key("Most outside liabilities, against owned fund", factor),
    "minimum.infrastructure_share": Key("Least infrastructure lending, of total assets", percentage),
    "minimum.net_owned_fund": Key("Least net owned fund", amount),
    "minimum.net_owned_fund_non_core": Key("Least net owned fund, with non-core business", amount),
    "minimum.net_owned_fund_market_maker": Key(
        "Least net owned fund of a market maker in credit default swaps", amount
    ),
    "minimum.information_only": Key(
        "Capital minima are for information only when", list_of(one_of(INFORMATION_ONLY_GROUNDS))
    ),
    "insurance.net_npa": Key("Most net NPAs of a lender that invests in an insurer", percentage),
    "insurance.crar": Key("Least CRAR of a lender that invests in an insurer", percentage),
    "market.link": Key("Market risk: its charge is turned into risk-weighted assets at", factor),
    "market.band_months": Key("Market risk: months at which each duration band ends", rising(list_of(whole, 12))),
    "market.yield_changes": Key("Market risk: assumed change in yield, by band", list_of(percentage, 13)),
    "market.zone_months": Key("Market risk: months at which zones 1 and 2 end", rising(list_of(whole, 2))),
    "market.vertical": Key("Market risk: vertical disallowance", percentage),
    "market.within_zones": Key("Market risk: horizontal disallowance within zones 1, 2 and 3", _banded),
    "market.between_zones": Key("Market risk: disallowance between zones 1 and 2, 2 and 3, then 1 and 3", _banded),
    "market.fx_percent": Key("Market risk: charge on the open foreign exchange position", percentage),
    "market.var_days": Key("Market risk: business days over which value at risk is averaged", whole),
    "market.var_multiple": Key("Market risk: that average is taken at", factor),
    "market.flat_percent": Key("Market risk: flat charge on what is outside the VaR model", percentage),
    "funding.fortnight": Key("Funding: day on which a month's first fortnight ends", _day_of_month),
    "funding.call_borrowing": Key("Funding: average call and notice money borrowed, of net owned fund", number(1000)),
    "funding.call_lending": Key("Funding: average call and notice money lent, of net owned fund", number(1000)),
    "funding.term_borrowing": Key("Funding: term money borrowed, of net owned fund", number(1000)),
    "funding.icd_borrowing": Key("Funding: inter-corporate deposits taken, of net owned fund", number(1000)),
    "funding.fcnr_loans": Key("Funding: FCNR(B) loans, of net owned fund", number(1000)),
    "funding.fcnr_hedge": Key("Funding: least share of FCNR(B) loans that is hedged", percentage),
    "funding.non_core": Key("Funding: market risk charge for non-core business, of net owned fund", percentage),
    "funding.securities_floor": Key("Funding: other bonds counted as securities held, of net owned fund", percentage),
}
