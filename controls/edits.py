"""An edit by hand to one row of the book."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from controls.models import FORMS, Lender, Settings, Version, version_model
from controls.rows import from_json, to_json
from norms.book.cuts import limit_in_words
from norms.book.rows import Associate, Book, Counterparty, DealerDay, Facility, Limit, Link, Membership, Snapshot
from norms.book.vocabulary import LIMIT_KINDS, LINK_KINDS, OWN_GROUP, SENSITIVE_CLASSES
from norms.limits.ledger import Ledger
from norms.statements.stand_ins import with_entered
from notation.printing import long_date

# The kind of approval whose payload is a list of edits.
EDITS = "edits"
# Gives a borrower's name for its id.
NameOf = Callable[[str], str]


def link_in_words(link: Link, name_of: NameOf = str) -> str:
    return f"{name_of(link.from_id)} {LINK_KINDS[link.kind].lower()} {name_of(link.to_id)}"


def in_words(row: Any, name_of: NameOf = str) -> str:
    """A phrase naming a row whose key columns read badly; "" for any other row."""
    match row:
        case Limit():
            return _limit_in_words(row, name_of(row.target) if row.scope == "party" else row.target)
        case Snapshot():
            return f"capital as on {long_date(row.as_of)}"
        case DealerDay():
            return f"the figures of {long_date(row.date)}"
        case Link():
            return f"link: {link_in_words(row, name_of)}"
        case Associate():
            return f"{row.name}, {row.role} of {name_of(row.counterparty_id)}"
        case Membership():
            return f"membership of {name_of(row.counterparty_id)} in {row.group}"
    return ""


def _limit_in_words(row: Limit, name: str) -> str:
    if row.is_cut:
        return f"the Board's limit “{limit_in_words(row, name=name)}”"
    if row.kind == "related_threshold":
        return "the Board's threshold for related parties"
    scope = "borrower" if row.scope == "party" else row.scope
    name = SENSITIVE_CLASSES.get(name, name) if row.scope == "sector" else name
    return f"{LIMIT_KINDS[row.kind]} for {f'{scope} {name}' if name else f'every {scope}'}"


class Edit(NamedTuple):
    """From `effective`, `old` gives way to `new`. No `old` adds a row, and no `new` ends one.

    `old` must be the row as it is stored on that date, and `source` the one that it came from.
    """

    old: Any
    new: Any
    effective: date
    source: str = FORMS

    @property
    def row(self) -> Any:
        return self.old if self.new is None else self.new

    @property
    def model(self) -> type[Version]:
        return next(model for model in Version.__subclasses__() if model.row_type is type(self.row))

    @property
    def rows(self) -> list[Any]:
        return [row for row in (self.old, self.new) if row is not None]

    @property
    def refs(self) -> set[str]:
        return {self.model.ref_of(row) for row in self.rows}

    @property
    def changed_columns(self) -> list[str]:
        return [name for name in self.row._fields if getattr(self.old, name, None) != getattr(self.new, name, None)]

    @property
    def changes_rulebook(self) -> bool:
        return isinstance(self.new, Settings) and not {"rulebook", "rulebook_text"}.isdisjoint(self.changed_columns)

    @property
    def title(self) -> str:
        """With borrowers' ids, which the audit trail needs because names change."""
        return self.titled(str)

    def titled(self, name_of: NameOf) -> str:
        if self.changes_rulebook:
            return f"Follow the rulebook {self.new.rulebook}"
        verb = "Add" if self.old is None else "End" if self.new is None else "Change"
        if subject := in_words(self.row, name_of):
            return f"{verb} {subject}"
        ref = self.model.ref_of(self.row) if self.model.identity else ""
        return f"{verb} {self.model.noun} {name_of(ref) if isinstance(self.row, Counterparty) else ref}".rstrip()

    @property
    def is_book_wide(self) -> bool:
        if isinstance(self.row, Limit):
            return any(row.scope == "sector" or row.is_cut or not row.target for row in self.rows)
        return not self.model.party_columns

    @property
    def changes_a_cut(self) -> bool:
        """Whether it changes what the book's totals count, so that every facility must be measured again."""
        return isinstance(self.row, Limit) and any(row.is_cut for row in self.rows)

    def settled(self, today: date) -> "Edit":
        """This edit with the dates and source that it will be stored under. Settling twice changes nothing."""
        old, new, effective, source = self
        if isinstance(self.row, Facility):
            source = old.source if old else FORMS
            new = new and new._replace(source=source)
        if isinstance(self.row, DealerDay):
            effective = min(row.date for row in self.rows)
        if isinstance(self.row, Membership | Link | Limit):
            # These rows carry their own dates, and are stored ahead of time so that checks can warn of them.
            if old is None:
                new = new._replace(start=new.start or effective)
                effective = min(new.start, today)
            elif new is None and (old.start is None or old.start < effective) and effective > today:
                new, effective = old._replace(until=min(effective, old.until or effective)), today
            elif new is not None:
                moved = [
                    day
                    for name in {"start", "until"} & {*self.changed_columns}
                    for day in (getattr(old, name), getattr(new, name))
                    if day
                ]
                effective = min([effective, *moved, *([today] if moved else [])])
        return Edit(old, new, effective, source if self.model.per_source else "")


def regrouped(edits: Sequence[Edit]) -> bool:
    """Whether these are several borrowers joining or leaving groups, and nothing else."""
    return len(edits) > 1 and all(isinstance(edit.row, Membership) and len(edit.rows) == 1 for edit in edits)


def names_in(lender: Lender, edit: Edit) -> NameOf:
    """The latest names of the borrowers in an edit. One that is being added has the name that it is given."""
    known = version_model("counterparties").objects.known().filter(lender=lender, ref__in=named_by([edit])[0])
    names = {each.ref: each.row.name for each in known.order_by("valid_from")}
    if isinstance(edit.new, Counterparty):
        names.setdefault(edit.new.counterparty_id, edit.new.name)
    return lambda id_: names.get(id_) or id_


def title_of(edits: Sequence[Edit], name_of: NameOf = str) -> str:
    joined = {edit.new.group for edit in edits if edit.new} if regrouped(edits) else set()
    if len(joined) != 1:
        return edits[0].titled(name_of) + (f", and {len(edits) - 1} more" if len(edits) > 1 else "")
    number = len({edit.row.counterparty_id for edit in edits})
    verb = "Put {} in" if all(edit.new for edit in edits) else "Move {} to"
    return f"{verb.format(f'{number} borrowers' if number > 1 else 'a borrower')} the group {joined.pop()}"


def named_by(edits: Iterable[Edit]) -> tuple[set[str], set[str]]:
    """The ids of the parties, and of the groups, that edits name."""
    parties, groups = set(), set()
    for edit in edits:
        for row in edit.rows:
            parties |= {getattr(row, column) for column in edit.model.party_columns}
            if isinstance(row, Membership):
                groups.add(row.group)
            elif isinstance(row, Limit) and row.scope in ("party", "group"):
                (parties if row.scope == "party" else groups).add(row.target)
            elif isinstance(row, Counterparty) and row.relation:
                groups.add(OWN_GROUP)
    return parties - {""}, groups - {""}


def edited_book(book: Book, edits: Iterable[Edit]) -> Book:
    for edit in edits:
        if not isinstance(edit.row, Settings):
            rows = list(getattr(book, edit.model.table))
            if edit.old in rows:
                rows.remove(edit.old)
            tables: dict[str, Any] = {edit.model.table: rows if edit.new is None else [*rows, edit.new]}
            book = replace(book, **tables)
    return book


def edited(ledger: Ledger, edits: Sequence[Edit]) -> Ledger:
    """The ledger of the same date with the edits applied, in memory only."""
    book, rulebook = edited_book(ledger.book, edits), ledger.rulebook
    for settings in (edit.new for edit in edits if isinstance(edit.new, Settings)):
        book, rulebook = replace(book, profile=settings.profile), settings.load_rulebook()
    for entered in (edit.new for edit in edits if isinstance(edit.new, Snapshot)):
        book = replace(book, capital=with_entered(book.capital, entered, rulebook.on(ledger.day), ledger.day))
    return Ledger(book, rulebook, ledger.day)


def edits_json(edits: Iterable[Edit]) -> list[dict[str, Any]]:
    return [{"table": edit.model.table, **to_json(edit)} for edit in edits]


def edits_from(payload: Iterable[dict[str, Any]]) -> list[Edit]:
    def read(each: dict[str, Any]) -> Edit:
        old, new = (from_json(version_model(each["table"]).row_type, each[side]) for side in ("old", "new"))
        return Edit(old, new, date.fromisoformat(each["effective"]), each["source"])

    return [read(each) for each in payload]
