"""Finds the parties whose facilities may be other than standard, so that only those need be classed."""

from collections.abc import Collection

from controls.prepared import fetch
from controls.queries import Period
from exposures.models import FacilityVersion
from exposures.queries.book import naming

# It may take in more than it need, as the calculation then decides.
MAY_BE_BEHIND = """(coalesce(overdue_since, npa_since, restructured_on) IS NOT NULL
    OR lower(asset_class) NOT IN ('', 'standard', 'std'))"""


def parties_with(period: Period, where: str, among: Collection[str] | None = None) -> set[str]:
    """The borrowers and debtors of the facilities that meet the condition, of these parties or of all."""
    sql, values = period.query(FacilityVersion, where if among is None else f"{naming(among)} AND {where}")
    rows = fetch(f"SELECT DISTINCT counterparty_id, debtor_id FROM ({sql}) AS v", {**values, "ids": list(among or ())})
    return {party for row in rows for party in row if party}
