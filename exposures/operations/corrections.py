"""Stores an edit by hand as statements."""

from datetime import date
from typing import Any

from controls.edits import Edit
from controls.models import FORMS, Change, Lender, Statement
from controls.staging import Written
from controls.statements.deriving import derive_capital, say
from controls.statements.wordings import said_about, standing
from norms.book.rows import DealerDay, Link, Membership, Snapshot
from norms.statements.fold import Fields
from norms.statements.records import Keyed, capital_key, of_edit
from notation.dates import today_in_india


def say_by_hand(change: Change, edit: Edit) -> dict[str, Written]:
    """Stores the edit; call it under the book lock. Returns what was written, by table."""
    lender, model, source = change.lender, edit.model, edit.source or FORMS
    table = f"memberships:{edit.row.stated_in}" if isinstance(edit.row, Membership) else model.table
    key = capital_key if isinstance(edit.row, Snapshot) else model.ref_of
    old, new = (None if row is None else Keyed(key(row), row) for row in (edit.old, edit.new))
    written = {model.table: Written()}
    for day in _days(lender, table, edit):
        said = of_edit(model.table, old, new, _source_said(lender, edit, day))
        written[model.table] += say(change, table, source, day, Statement.Kind.BY_HAND, said)
    if edit.changes_rulebook:
        written["capital"] = derive_capital(change)
    return written


def _days(lender: Lender, table: str, edit: Edit) -> list[date]:
    """The days to state the edit on: a self-dated row is corrected in each load up to today that repeated it."""
    days = standing(lender, table, edit.source).filter(as_of__gt=edit.effective).values_list("as_of", flat=True)
    if isinstance(edit.row, Snapshot | DealerDay):
        return [max([edit.effective, *days])]
    if edit.old is None or not edit.model.start_column:
        return [edit.effective]
    stored = edit.model.objects.known().filter(lender=lender, source=edit.source, ref=edit.model.ref_of(edit.old))
    seen = [each for each in stored.filter(valid_until__gt=edit.effective) if _same(each.row, edit.old)]
    last = max(today_in_india(), min((each.valid_from for each in seen), default=date.min))
    repeats = {day for day in days if day <= last and any(each.valid_from <= day < each.valid_until for each in seen)}
    return [edit.effective, *sorted(repeats)]


def _same(one: Any, other: Any) -> bool:
    return bool(one._replace(reason="") == other._replace(reason=""))


def _source_said(lender: Lender, edit: Edit, day: date) -> Fields | None:
    """The link as its source last loaded it, ignoring any decisions that people have made about it since."""
    if not isinstance(edit.old, Link):
        return None
    loads = standing(lender, "links", edit.source).filter(as_of__lte=day).exclude(kind=Statement.Kind.BY_HAND)
    said = said_about(lender, "links", list(loads), [ref := edit.model.ref_of(edit.old)]).get(ref)
    return said[-1].words.whole if said else None
