"""What a row says about a record, and the rows that a record's fields make.

Most rows are a record each, which a load states whole. A counterparty, a dealer's day and the settings are stated
field by field. A party's memberships are one record, so that a file which leaves the party out says nothing about them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from norms.book.rows import Assumed, Counterparty, DealerDay, Membership, Snapshot
from norms.statements.fold import Fields, Words

FIELD_BY_FIELD = ("counterparties", "settings")
# The tables in which a full load ends the records that it lacks.
LISTED_IN_FULL = ("facilities", "derivatives", "repos", "links", "limits", "associates", "trading")
# The prefix of a field whose value is used only if no statement gives that field.
ASSUMED = "assumed_"


def of_party(party: Counterparty, columns: Collection[str] = Counterparty._fields) -> Words:
    """What a row states about a party. Blank cells state nothing; a name equal to the id is only a fallback."""
    fields: dict[str, str] = {}
    for column, value in zip(party._fields[1:], party[1:], strict=True):
        if isinstance(value, Assumed):
            fields |= {ASSUMED + column: str(value)} if value != Counterparty._field_defaults[column] else {}
        elif value and column in columns:
            fields[column] = value
    if fields.get("name") == party.counterparty_id:
        return Words({ASSUMED + "name": fields.pop("name")}, fields)
    return Words({}, fields)


def of_dealer_day(row: DealerDay) -> Words:
    """A blank cell states nothing, so the treasury and the risk desk can each bring their own figures for one day."""
    return Words(
        DealerDay(row.date)._asdict(), {name: each for name, each in row._asdict().items() if each is not None}
    )


def of_memberships(rows: Iterable[Membership], listed: Iterable[str], partial: bool) -> dict[str, Words]:
    """`listed` are the parties in the file. A full load removes all memberships of a party listed without a group."""
    groups: defaultdict[str, dict[str, object]] = defaultdict(dict)
    for row in rows:
        groups[row.counterparty_id][_slot(row)] = row
    if partial:
        return {party: Words({}, fields) for party, fields in groups.items()}
    return dict.fromkeys(listed, Words({})) | {party: Words(fields) for party, fields in groups.items()}


def _slot(row: Membership) -> str:
    return f"{row.group}|{row.start or ''}"


def capital_key(snapshot: Snapshot) -> str:
    """A stand-in gets a different key from the accounts of its date, because those may not count yet."""
    return f"{snapshot.as_of}|given" if snapshot.status == "given" else str(snapshot.as_of)


class Keyed(NamedTuple):
    key: str
    row: Any


def of_edit(table: str, old: Keyed | None, new: Keyed | None, answers: Fields | None = None) -> dict[str, Words]:
    """What an edit states. A correction gives only the changed fields, so a late load can still update the others."""
    if table == "memberships":
        slots: defaultdict[str, dict[str, object]] = defaultdict(dict)
        for side in filter(None, (old, new)):
            slots[side.row.counterparty_id][_slot(side.row)] = side.row if side is new else None
        return {party: Words({}, fields) for party, fields in slots.items()}
    if new is None:
        return {old.key: Words(answers=answers)} if old else {}
    fields = new.row._asdict()
    if table == "counterparties" and old is None:
        return {new.key: of_party(new.row)}
    if table == "dealer_days" and old is None:
        return {new.key: of_dealer_day(new.row)}
    if old is None or old.key != new.key or table == "capital":
        return ({old.key: Words()} if old else {}) | {new.key: Words(fields)}
    changes = {name: value for name, value in fields.items() if value != getattr(old.row, name)}
    if table == "settings" and changes.keys() & {"rulebook", "rulebook_text"}:
        changes |= {name: fields[name] for name in ("rulebook", "rulebook_text")}
    return {new.key: Words({} if table in FIELD_BY_FIELD else fields, changes, answers)}


def rows_of(row_type: Any, key: str, fields: Mapping[str, Any]) -> Iterator[Any]:
    if row_type is Membership:
        yield from filter(None, fields.values())
    elif row_type is Counterparty:
        assumed = {name.removeprefix(ASSUMED): value for name, value in fields.items() if name.startswith(ASSUMED)}
        given = {name: value for name, value in fields.items() if not name.startswith(ASSUMED)}
        yield Counterparty(**{**assumed, **given, "counterparty_id": key})
    else:
        yield row_type(**fields)
