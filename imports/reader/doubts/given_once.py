"""Signs that a borrower or a group is written once, for several rows, in a table read without --fill."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

from imports.reader.containers.grid import MOST_LINES
from imports.reader.doubts.wording import borrowers, ways_to_settle
from imports.reader.options import Layout
from imports.reader.parsing.filling import section_value
from imports.reader.parsing.rows import Records
from imports.reader.parsing.values import type_named
from imports.reader.problems import quoted, some
from imports.reader.sheet import Sheet
from norms.book.rows import Membership
from norms.doubts import Doubt, Supposition
from notation.names import words

_OTHER_SECTIONS = re.compile(
    r"(?i)[\d*#]|\b(?:zone|region|branch|office|north|south|east|west|loans?|advances|finance|product|sector|assets?|"
    r"standard|npa|secured|unsecured|corporate|retail|sme|msme|securities|government|state|listed|unlisted|instruments?|"
    r"mumbai|delhi|chennai|kolkata|bengaluru|bangalore|hyderabad|pune|ahmedabad)\b"
)


def ask_about_blank_borrowers(sheet: Sheet, records: Records) -> None:
    """Asks if blank borrowers mean "as above", as in a pivot table, unless some name is repeated on the next row."""
    naming = [name for name in ("counterparty_id", "counterparty_name") if name in sheet.header.taken]
    if not naming or not all("" in sheet.values[name] for name in naming):
        return
    names = borrowers(sheet)
    blank = [index for index, name in enumerate(names) if not name and index not in sheet.bad]
    if not (names[0] or records.remarks) or any(above and above == below for above, below in pairwise(names)):
        return
    remedy = Layout(fill=tuple(naming))
    message = "The borrower is needed. It seems to be written only once, above its rows or as their section heading."
    for index in blank:
        sheet.fault(index, naming[-1], f"{message} If so, give {remedy.flags()}.", "", remedy=remedy.remedy())
        sheet.faulted.add((sheet.rows[index], "counterparty_id"))


def doubt_groups(sheet: Sheet, records: Records) -> None:
    remedy: Layout | None = Layout(fill=("group",))
    if any(sheet.cells("group").values):
        supposed, said = _on_first_rows(sheet), "is on the first row of each group only, and blank below"
    elif records.parents:
        supposed, said, remedy = _as_sections(sheet, records.parents), "is named in the subtotal rows", None
    else:
        supposed, said = _as_sections(sheet, records.remarks), "is in the section headings, which were not read"
    if supposed:
        key, names = "group_given_once", some(map(quoted, dict.fromkeys(each.group for each in supposed)), 4)
        evidence = f"{sheet.place}: it may be that the group {said} ({names}). Those borrowers count apart."
        settle = ways_to_settle(key, "To read it so" if remedy else "If so, add a column for the group.", remedy)
        unless, supposing = "each borrower is in the group named above it", Supposition(memberships=tuple(supposed))
        doubt = Doubt("left_unread", key, evidence, settle, unless, supposing=supposing)
        sheet.findings.doubt(doubt, remedy.remedy() if remedy else "")


def _on_first_rows(sheet: Sheet) -> list[Membership]:
    """The memberships implied if each group is written on its first row only. Needs no group to appear twice."""
    groups = sheet.values["group"]
    # In a file in our own format, a blank group is deliberate.
    if sheet.heading("group") == "group" or max(Counter(filter(None, groups)).values()) > 1:
        return []
    supposed, group, first = [], "", ""
    # A pivot table's first row has a group. Otherwise we need a blank row that clearly belongs to the group above.
    is_likely = bool(groups[0])
    for own, id_, name in zip(groups, borrowers(sheet), sheet.column("counterparty_name"), strict=True):
        group, first = (own, id_) if own else (group, first)
        if group and not own:
            is_likely = is_likely or id_ == first or words(name)[:1] == words(group)[:1]
            supposed += [Membership(group, id_)] * (id_ != first)
    return list(dict.fromkeys(supposed)) if is_likely else []


def _as_sections(sheet: Sheet, lines: Mapping[int, str]) -> list[Membership]:
    """Takes section headings as groups if they say "group", begin a borrower's name, or several are unexplained."""
    headings = {row: section_value(text) for row, text in lines.items() if len(text.split()) <= 6}
    if not headings:
        return []
    starts, ids, names = sorted(headings), borrowers(sheet), list(sheet.column("counterparty_name"))
    sections = {
        row: range(bisect_left(sheet.rows, row), bisect_left(sheet.rows, end))
        for row, end in pairwise([*starts, MOST_LINES])
    }
    sections = {row: under for row, under in sections.items() if under}
    unexplained = len(sections) > 1 and "isin" not in sheet.values and not any(_is_no_group(lines[r]) for r in sections)
    supposed = []
    for row, under in sections.items():
        shares_name = any(words(names[index])[:1] == words(headings[row])[:1] for index in under)
        says_so = re.search(r"(?i)(?<!non.)(?<!no.)\bgroup\b", lines[row])
        is_group = says_so or unexplained or (shares_name and not _is_no_group(headings[row]))
        if is_group and len({ids[index] for index in under}) > 1:
            supposed += [Membership(headings[row], ids[index]) for index in under]
    return list(dict.fromkeys(supposed))


def _is_no_group(heading: str) -> bool:
    return bool(type_named(heading) or _OTHER_SECTIONS.search(heading))
