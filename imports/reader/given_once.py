"""Signs that a borrower or a group is written once, for several rows, in a table read without --fill."""

import re
from collections import Counter
from itertools import groupby, pairwise

from imports.reader.file_doubts import borrowers, ways_to_settle
from imports.reader.filling import section_value
from imports.reader.findings import quoted, some
from imports.reader.options import Layout
from imports.reader.rows import Records
from imports.reader.sheet import Sheet
from imports.reader.values import type_named
from norms.book import Membership
from norms.doubts import Doubt, Supposition
from notation.names import words


def ask_about_blank_borrowers(sheet: Sheet, records: Records) -> None:
    """As a pivot table has them. Where any name is repeated on the next row, a blank is only a blank."""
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
    groups = sheet.values.get("group", ())
    if any(groups):
        supposed, said = _on_first_rows(sheet), "is on the first row of each group only, and blank below"
    else:
        supposed, said = _as_sections(sheet, records), "is in the section headings, which were not read"
    if supposed:
        key, remedy = "group_given_once", Layout(fill=("group",))
        names = some(map(quoted, dict.fromkeys(each.group for each in supposed)), 4)
        evidence = f"{sheet.place}: it seems that the group {said} ({names}). Those borrowers count apart."
        settle = ways_to_settle(key, "If each belongs to the group above it", remedy)
        unless, supposing = (
            "each borrower belongs to the group named above it",
            Supposition(memberships=tuple(supposed)),
        )
        sheet.findings.doubt(Doubt("left_unread", key, evidence, settle, unless, supposing=supposing), remedy.remedy())


def _on_first_rows(sheet: Sheet) -> list[Membership]:
    """No group is written twice, so as read, each would have one member."""
    groups = sheet.values["group"]
    if max(Counter(filter(None, groups)).values()) > 1:
        return []
    supposed, group, first = [], "", ""
    for own, name in zip(groups, borrowers(sheet), strict=True):
        group, first = (own, name) if own else (group, first)
        supposed += [Membership(group, name)] if group and name != first else []
    return list(dict.fromkeys(supposed)) if groups[0] or len(set(groups)) > 2 else []


def _as_sections(sheet: Sheet, records: Records) -> list[Membership]:
    """Headings that say "group", or that are the first word of a borrower below them."""
    headings = {row: text for row, text in records.remarks.items() if len(text.split()) <= 6 and not type_named(text)}
    if not headings:
        return []
    ids = dict(zip(sheet.rows, borrowers(sheet), strict=True))
    named = zip(sheet.rows, sheet.column("counterparty_name"), strict=True)
    lines = sorted([(row, True, text) for row, text in headings.items()] + [(row, False, name) for row, name in named])
    supposed, heading = [], ""
    for is_heading, run in groupby(lines, key=lambda line: line[1]):
        members = list(run)
        if is_heading:
            heading = members[-1][2]
            continue
        first = words(section_value(heading))[:1]
        shares_name = first and any(words(name)[:1] == first for _, _, name in members)
        is_group = re.search(r"(?i)\bgroup\b", heading) and not re.search(r"(?i)\b(?:non|no|other).group", heading)
        if (is_group or shares_name) and len({ids[row] for row, _, _ in members}) > 1:
            supposed += [Membership(section_value(heading), ids[row]) for row, _, _ in members]
    return list(dict.fromkeys(supposed))
