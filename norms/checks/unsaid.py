"""The columns that a proposal must give, because one of the Board's limits on a cut of the book turns on them."""

from collections.abc import Iterator

from norms.book.columns import FacilityColumns
from norms.book.cuts import conditions_of, cut_in_words, label_of
from norms.book.rows import Facility, Limit
from norms.book.tags import PREFIX, tag_of
from norms.checks.proposals import Item
from norms.exposure.measurement import Measurement
from norms.limits.ledger import Ledger
from norms.limits.portfolio import columns_named
from notation.names import plain

_HOW = {"rating": ', or "unrated"', "sensitive": ', or "none"'}


def unsaid_columns(item: Item, ledger: Ledger) -> Iterator[tuple[str, str]]:
    """Each missing column, with a message. None is needed where what is given already puts it outside the limit."""
    if not isinstance(row := item.row, Facility):
        return
    asking = [(limit, missing) for limit in ledger.terms.limits if (missing := _missing(item, row, limit, ledger))]
    if not asking:
        return
    selection = ledger.tallier.select(Measurement(FacilityColumns([row]), ledger.measurer).claims)
    for limit, missing in asking:
        known = tuple(each for each in conditions_of(limit.where) if each.column not in missing)
        if (selection.meets_any([known]) & selection.is_facility).any():
            column = "maturity" if missing[0] == "years" else missing[0]
            name = limit.name if limit.scope == "portfolio" else cut_in_words(limit)
            what = f"{label_of(column)} ({column})" if label_of(column) != column else column
            yield (
                column,
                f"The Board's limit '{name}' turns on the {what}, so a proposal must give it{_HOW.get(column, '')}.",
            )


def _missing(item: Item, row: Facility, limit: Limit, ledger: Ledger) -> list[str]:
    if not limit.is_cut or not _bears_on(limit, item.party_id, ledger):
        return []
    given = {
        **{name: plain(getattr(row, name)) for name in ("sector", "sub_sector", "asset_class", "rating")},
        "sensitive": row.sensitive or item.not_sensitive,
        "years": row.maturity,
    }
    return [
        column
        for column in columns_named(limit)
        if not (tag_of(row.tags, column.removeprefix(PREFIX)) if column.startswith(PREFIX) else given.get(column, True))
    ]


def _bears_on(limit: Limit, party: str, ledger: Ledger) -> bool:
    if limit.scope == "group":
        return any(limit.target in ("", group) for group in ledger.groups_limited(ledger.parties.id_of(party)))
    return (
        limit.scope == "portfolio"
        or not limit.target
        or ledger.parties.id_of(limit.target) == ledger.parties.id_of(party)
    )
