"""Every prudential limit that applies to a lender: its position, or what it lacks."""

from collections.abc import Iterator

from norms.exposure.book_totals import Totals
from norms.prudential.adequacy import adequacy_warnings
from norms.prudential.asset_quality import class_warnings, classes_unmonitored
from norms.prudential.funding import funding_requirements
from norms.prudential.market_risk import market_risk, market_risk_unmonitored
from norms.prudential.minima import capital_requirements
from norms.prudential.prohibitions import insurance_warnings, prohibitions_unmonitored
from norms.prudential.requirements import Basis, Requirement, Unmonitored


def requirements(totals: Totals, basis: Basis) -> Iterator[Requirement | Unmonitored]:
    yield from classes_unmonitored(totals, basis.rules)
    yield from capital_requirements(totals, basis)
    yield from prohibitions_unmonitored(totals, basis)
    yield from market_risk_unmonitored(basis)
    yield from funding_requirements(totals, basis)


def monitored(totals: Totals, basis: Basis) -> list[Requirement]:
    return [each for each in requirements(totals, basis) if isinstance(each, Requirement)]


def not_monitored(totals: Totals, basis: Basis) -> list[Unmonitored]:
    found = (each for each in requirements(totals, basis) if isinstance(each, Unmonitored))
    return sorted(found, key=lambda each: each.name)


def prudential_warnings(totals: Totals, basis: Basis) -> Iterator[str]:
    yield from class_warnings(totals)
    yield from adequacy_warnings(totals, basis)
    yield from insurance_warnings(totals, basis)
    yield from dict.fromkeys(warning for each in monitored(totals, basis) for warning in each.warnings)
    yield from risk.warnings if (risk := market_risk(basis)) else ()
