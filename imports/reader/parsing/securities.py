"""A portfolio of securities as a fund or a treasury publishes it: holdings with ISINs, among headings and subtotals."""

import re
from collections.abc import Collection, Sequence

from imports.reader.accepted_headings import ISIN_TYPES
from imports.reader.doubts.wording import borrowers
from imports.reader.options import Layout
from imports.reader.parsing.header_row import column_for
from imports.reader.problems import Problem, name_rows, quoted, some
from imports.reader.schema import FACILITIES
from imports.reader.sheet import Sheet

_ISIN = re.compile(r"IN[A-Z0-9]{9}\d")


def type_of(isin: str) -> str:
    """The facility type that the ISIN implies, or "" if it implies none."""
    if not _ISIN.fullmatch(isin):
        return ""
    # A company's ISIN has E as its third character, a mutual fund's has F, and a government's has a digit.
    if isin[:3] == "INF":
        return "fund_units"
    return "bond" if isin[2:4].isdigit() else ISIN_TYPES.get(isin[7:9], "")


def type_by_isin(sheet: Sheet) -> None:
    isins = sheet.values["isin"]
    kinds = sheet.values["type"] = [type_of(isin) for isin in isins]
    remedy = Layout(fixed={"type": "bond" if sum(map(bool, isins)) * 2 > len(isins) else "term_loan"})
    message = f"The file has no column for type, and this row's ISIN does not give it. Give {remedy.flags()}."
    for index in (index for index, kind in enumerate(kinds) if not kind):
        sheet.fault(index, "type", message, remedy=remedy.remedy())
    sheet.findings.notes.append(f"{sheet.place}: each security's type was taken from its ISIN.")


def isin_column(sheet: Sheet) -> tuple[int | None, Sequence[str]]:
    """The ISIN column's index and values. Under --map, the column may not be among those read."""
    if "isin" in sheet.header.taken:
        return sheet.header.taken["isin"], sheet.values["isin"]
    unread = (each for each in sheet.unread.items() if column_for(sheet.header.headings[each[0]], FACILITIES) == "isin")
    return next(unread, (None, []))


def ask_about_other_rows(sheet: Sheet, subtotals: Collection[int], layout: Layout) -> None:
    """Puts one question in place of the faults of all the rows that are not holdings."""
    header, taken = sheet.header, sheet.header.taken
    at, isins = isin_column(sheet)
    # Where rows have ids of their own, those with no ISIN are loans.
    if not sheet.bad or at is None or layout.where or taken.get("facility_id", at) != at:
        return
    others = [index for index, isin in enumerate(isins) if not isin.strip().startswith("IN")]
    if sheet.bad.isdisjoint(others) or len(others) == len(sheet) or ("type" in taken and not subtotals):
        return
    rows, names, balances = {sheet.rows[index] for index in others}, borrowers(sheet), sheet.values["outstanding"]
    problems = sheet.findings.problems
    problems[:] = [each for each in problems if each.place != sheet.place or each.row not in rows]
    sheet.bad.update(others)
    sheet.faulted.update((row, "counterparty_id") for row in rows)
    message = f"{len(sheet) - len(others):,} rows have an Indian ISIN, and these do not: {name_rows(list(rows), 8)}."
    if subtotals:
        message += " Some equal the sum of neighbouring rows, and so look like subtotals."
    if held := [
        quoted(names[index]) for index in others if balances[index] and index not in subtotals and names[index]
    ]:
        message += f" Those with an amount of their own are {some(held, 6)}."
    remedy = Layout(where=((header.name_of(at), "IN*"),))
    message += f" To count only the securities, give {remedy.flags()}."
    sheet.findings.fault(Problem(message, sheet.place, remedy=remedy.remedy()))
