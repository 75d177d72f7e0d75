"""What prohibitions need besides their own totals: dates of issue, and a sound lender behind an insurer."""

from collections.abc import Iterator

import numpy as np

from norms.arithmetic import HUNDRED, ONE, ZERO
from norms.book.columns import Coded
from norms.exposure.book_totals import Entries, Totals, facility_entries
from norms.exposure.measurement import Measurement
from norms.exposure.selection import portfolio_rules
from norms.paise import to_paise
from norms.prudential.adequacy import adequacy
from norms.prudential.asset_quality import asset_quality
from norms.prudential.requirements import Basis, Unmonitored
from norms.rulebook.citations import citation_in_words
from notation.printing import percent

_DATED, _INSURERS = "count:issue_date", "count:insurance_stake"


def prohibition_entries(measured: Measurement) -> Iterator[Entries]:
    f, ones = measured.facilities, np.full(len(measured.counts), to_paise(ONE))
    for key, rows in ((_DATED, f.issue_date.filled), (_INSURERS, f.insurance_stake.filled & f.type.equals("equity"))):
        yield facility_entries(measured, rows, Coded.constant(key, len(rows)), ones)


def prohibitions_unmonitored(totals: Totals, basis: Basis) -> Iterator[Unmonitored]:
    for name, rule in portfolio_rules(basis.rules, basis.profile).items():
        if not totals.get(_DATED) and any(each.issued_for_under_months for each in rule.value.counts):
            yield Unmonitored(
                name,
                rule.value.title,
                rule,
                "Add each security's date of issue (issue_date) to the book.",
                "facilities",
            )


def insurance_warnings(totals: Totals, basis: Basis, is_proposed: bool = False) -> Iterator[str]:
    most, least = (basis.rules.applying(f"insurance.{name}") for name in ("net_npa", "crar"))
    if not (is_proposed or totals.get(_INSURERS)):
        return
    quality, capital = asset_quality(totals), adequacy(totals, basis)
    start = "A lender that invests in an insurer needs"
    if most and quality and quality.net_npa * HUNDRED > most.value * (quality.advances - quality.netted):
        share, source = percent(quality.net_npa_percent or ZERO), citation_in_words(most.citation)
        yield f"{start} net NPAs of at most {percent(most.value)} ({source}). They are {share}."
    if least and capital and capital.crar is not None and capital.crar < least.value:
        source = citation_in_words(least.citation)
        yield f"{start} a CRAR of at least {percent(least.value)} ({source}). It is {percent(capital.crar)}."
