"""The book on one day, read straight from a list of everything that was said. Slow, and written to be plainly right."""

from dataclasses import dataclass, field
from datetime import date

from controls.models import Settings
from norms.book.rows import Counterparty

IDENTITY = {
    "facilities": ("facility_id",),
    "derivatives": ("trade_id",),
    "repos": ("trade_id",),
    "links": ("from_id", "kind", "to_id", "start"),
    "limits": ("kind", "scope", "target", "start"),
    "associates": ("counterparty_id", "role", "name"),
}
NAMING = ("counterparty_id", "from_id", "to_id")
BEST_FIRST = ["audited", "limited_review", "certified", "provisional"]


@dataclass(eq=False)
class Loaded:
    source: str
    day: date
    tables: dict
    partial: bool = False
    settings: dict = field(default_factory=dict)
    stands: bool = True


@dataclass(eq=False)
class Edited:
    source: str
    day: date
    table: str
    old: tuple | None
    new: tuple | None
    # For a link, what its source was saying.
    answers: tuple | None = None
    stands = True

    @property
    def changes(self):
        return {name: value for name, value in self.new._asdict().items() if value != getattr(self.old, name)}


def key(table, row):
    return tuple(getattr(row, name) for name in IDENTITY[table])


def in_order(log, day=date.max):
    return sorted((each for each in log if each.stands and each.day <= day), key=lambda each: each.day)


def of_source(log, table, source, day):
    rows, answered = {}, {}
    for said in (each for each in in_order(log, day) if each.source == source):
        if isinstance(said, Loaded) and table in said.tables:
            brought = {key(table, row): row for row in said.tables[table]}
            for id_ in brought.keys() | (() if said.partial else rows.keys() | answered.keys()):
                row, mine = brought.get(id_), rows.get(id_)
                if row and row == answered.get(id_) and (mine is None or mine.status != row.status):
                    continue
                rows[id_] = row
                answered.pop(id_, None)
        elif isinstance(said, Edited) and said.table == table:
            id_ = key(table, said.new or said.old)
            rows[id_] = rows[id_]._replace(**said.changes) if said.old and said.new and rows.get(id_) else said.new
            answered[id_] = said.answers
    return [row for row in rows.values() if row]


def memberships(log, source, day):
    rows = set()
    for said in (each for each in in_order(log, day) if each.source == source):
        if isinstance(said, Edited) and said.table == "memberships":
            rows = (rows - {said.old} | {said.new}) - {None}
        elif isinstance(said, Loaded) and "memberships" in said.tables:
            brought = set(said.tables["memberships"])
            listed = {("memberships", row.counterparty_id) for row in brought if row.stated_in == "memberships"}
            listed |= {("facilities", row.counterparty_id) for row in said.tables.get("facilities", ())}
            rows = {row for row in rows if said.partial or (row.stated_in, row.counterparty_id) not in listed} | brought
    return rows


def counterparties(log, day):
    found = {}
    for said in in_order(log, day):
        if isinstance(said, Loaded):
            for id_ in {getattr(row, name, "") for rows in said.tables.values() for row in rows for name in NAMING}:
                found.setdefault(id_, {})
            for row in said.tables.get("counterparties", ()):
                found[row.counterparty_id] |= {name: value for name, value in row._asdict().items() if value}
        elif said.table == "counterparties":
            found.setdefault(said.new.counterparty_id, {}).update(said.changes)
    return [Counterparty(**fields | {"counterparty_id": id_}) for id_, fields in found.items() if id_]


def settings(log, day):
    found = Settings()
    for said in in_order(log, day):
        if isinstance(said, Loaded) or said.table == "settings":
            found = found._replace(**(said.settings if isinstance(said, Loaded) else said.changes))
    return found


def capital(log, day):
    """Only audited accounts and limited reviews count here, and no stand-in has the date of any accounts."""
    best = {}
    for said in in_order(log):
        if isinstance(said, Edited) and said.table == "capital":
            best[(said.new or said.old).as_of] = said.new, log.index(said)
        for row in said.tables.get("capital", ()) if isinstance(said, Loaded) else ():
            held = best.get(row.as_of, [None])[0]
            if not held or row.status == "given" or BEST_FIRST.index(row.status) <= BEST_FIRST.index(held.status):
                best[row.as_of] = row, log.index(said)
    rows = [each for each in best.values() if each[0]]
    usable = [order for row, order in rows if row.status in BEST_FIRST[:2] and row.usable_from <= day]
    return [row for row, order in rows if row.status != "given" or order >= max(usable, default=-1)]


def book_on(log, day):
    sources = {each.source for each in log}
    tables = {table: [row for each in sources for row in of_source(log, table, each, day)] for table in IDENTITY}
    tables["memberships"] = [row for source in sources for row in memberships(log, source, day)]
    tables |= {"counterparties": counterparties(log, day), "capital": capital(log, day)}
    return tables | {"settings": [settings(log, day)]}
