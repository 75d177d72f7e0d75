"""What a load could hide from the prudential rules: a lost column, an NPA in part repaid, or a capital ratio."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date

from controls.queries import settings_of
from exposures.operations.loading import Loaded
from exposures.queries.book import terms_on
from imports.operations.source_rows import SourceRows
from imports.reader.problems import some
from norms.arithmetic import ZERO
from norms.book.asset_quality import is_non_performing
from norms.errors import CannotCalculate
from norms.prudential.adequacy import adequacy
from norms.prudential.classification import npa_test
from norms.prudential.minima import no_longer_monitored
from notation.dates import today_in_india
from notation.printing import in_words

# Losing one of these hides an NPA, a provision, a weight or a prohibition.
_COLUMNS = {
    "overdue_since": "an overdue date or days past due",
    "npa_since": "an NPA date",
    "restructured_on": "a date of restructuring",
    "loan_category": "a loan category",
    "sensitive": "a sensitive sector",
    "unlisted": "a mark as unlisted",
    "project_phase": "a project phase",
    "risk_weight": "a risk weight of its own",
    "issue_date": "a date of issue",
    "insurance_stake": "a mark as a stake in an insurer",
    "group_stake_percent": "the group's stake in an insurer",
    "against_own_shares": "a mark as lent against your own shares",
}
# So long as the file has the column, this many borrowers may well all pay their arrears at once.
_MAY_CLEAR = {"overdue_since": 2, "npa_since": 2, "restructured_on": 2}


def questions(loaded: Loaded, rows: Mapping[date, SourceRows], in_file: Collection[str]) -> Iterator[str]:
    """`rows` are the source's facilities, and `in_file` the columns of facilities that were read."""
    if rows and loaded.written["facilities"].changed:
        read = {"overdue_since" if name == "days_past_due" else name for name in in_file}
        yield from dict.fromkeys(said for each in dict.fromkeys(rows.values()) for said in _columns_lost(each, read))
    if "capital" in loaded.written and loaded.written["capital"].touched:
        with suppress(CannotCalculate):
            yield from _ratios_loosened(loaded)


def _columns_lost(rows: SourceRows, read: Collection[str]) -> Iterator[str]:
    for column, count in rows.emptied(_COLUMNS, read).items():
        what, stay = _COLUMNS[column], f"{count:,} that stay{'s' * (count == 1)} open had one"
        if count > (_MAY_CLEAR.get(column, 0) if column in read else 0):
            yield (
                f"No facility in the file would have {what} any longer, although {stay}. "
                "Check that the file has that column, and that it is being read."
            )


def _ratios_loosened(loaded: Loaded) -> Iterator[str]:
    """The book is left out of both sides, as only what the capital states is compared."""
    before, after = (terms_on(loaded.load.lender, today_in_india(), at) for at in (loaded.known_before, None))
    yield from no_longer_monitored(before, after)
    was, now = adequacy({}, before), adequacy({}, after)
    if was and now and was.basis == now.basis and before.capital.as_of == after.capital.as_of:
        old, new = (each.total_rwa or each.credit_rwa or ZERO for each in (was, now))
        if new < old:
            yield (
                "The file restates accounts that the book already has. It would lower risk-weighted assets by "
                f"{in_words(old - new)}."
            )


def warnings(loaded: Loaded, rows: Mapping[date, SourceRows]) -> Iterator[str]:
    """Paying the oldest dues moves the overdue date on, and only an NPA date then keeps the loan an NPA."""
    day = loaded.load.as_of
    if not rows or not loaded.written["facilities"].changed or not (moved := rows[day].arrears_shortened):
        return
    with suppress(CannotCalculate):
        rules = settings_of(loaded.load.lender, day).load_rulebook().on(day)
        upgraded = sorted(
            each.ref
            for each in moved
            if each.type in rules.value("asset.advances", ())
            and not is_non_performing(each.asset_class)
            and npa_test(each.was, each.type == "lease", rules)[0] < day
            and npa_test(each.now, each.type == "lease", rules)[0] > day
        )
        if upgraded:
            yield (
                f"These NPAs have paid only part of their arrears, and would no longer count as NPAs by their own "
                f"record: {some(upgraded)}. A loan stays an NPA until all its arrears are paid "
                f"({rules['asset.upgrade'].cite}), so give its NPA date (npa_since) in the file."
            )
