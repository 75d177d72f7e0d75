"""Facilities that can be read, but say two things at once."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from zlib import crc32

import numpy as np

from imports.reader import guesses
from imports.reader.containers.grid import Foreign, MergedAway
from imports.reader.doubts.wording import about, borrowers, owed, ways_to_settle
from imports.reader.options import Layout
from imports.reader.parsing import titles
from imports.reader.parsing.values import tidy
from imports.reader.problems import Problem, name_rows, quoted, some
from imports.reader.sheet import Sheet
from norms.doubts import Doubt
from notation.printing import long_date

# Looking for tranches sorts the whole table, so a longer table is searched only if a column mentions tranches.
TRANCHES_UP_TO = 20_000
MOST_MONTHS = 36


def _rows(sheet: Sheet, indexes: Sequence[int]) -> str:
    return f"{sheet.place}, {name_rows([sheet.rows[index] for index in indexes], 8)}"


def _as_owed(sheet: Sheet, indexes: Sequence[int], doubt: Doubt) -> Doubt:
    names, kinds, values = borrowers(sheet), sheet.values["type"], sheet.values["outstanding"]
    amount, supposing = owed((names[index], kinds[index], abs(values[index])) for index in indexes)
    evidence = f"{_rows(sheet, indexes)}: {doubt.evidence} That leaves out {about(amount)}."
    return doubt._replace(evidence=evidence, amount=amount, supposing=supposing)


def closed_with_balance(sheet: Sheet) -> None:
    is_closed = sheet.cells("status").coded.equals("closed")
    if found := np.flatnonzero(is_closed & (sheet.money("outstanding").paise > 0)).tolist():
        # An answer is about these accounts, and must not cover one that is closed later.
        ids = sheet.values.get("facility_id") or borrowers(sheet)
        key = f"closed_with_balance:{crc32(repr(sorted(ids[index] for index in found)).encode()):08x}"
        said = "a facility that is marked closed has a balance, and counts as nothing."
        settle = ways_to_settle(key, "If it is still owed, correct its status.")
        doubt = Doubt("contradiction", key, said, settle, "the closed facilities are still owed")
        sheet.findings.doubt(_as_owed(sheet, found, doubt))


def negative_balances(sheet: Sheet, layout: Layout, is_sided: bool) -> None:
    """Some loan systems show what a borrower owes as a negative balance."""
    balances = sheet.money("outstanding").paise
    found, held = np.flatnonzero(balances < 0).tolist(), np.count_nonzero(balances)
    if not found:
        return
    mostly = len(found) > 1 and len(found) * 2 > held
    heading, other = sheet.heading("outstanding"), Layout(sign="normal" if layout.sign == "reversed" else "reversed")
    if mostly and len(found) == held and not layout.sign:
        message = (
            f"Every balance in {heading} is negative, so nothing would count. If those are the amounts owed, give "
            "--sign reversed. If they are all credit balances, give --sign normal."
        )
        sheet.findings.fault(Problem(message, sheet.place, remedy=other.remedy()))
    elif mostly and layout.sign != "normal":
        key, said = "mostly_negative", f"most balances in {heading} are negative, and each counts as nothing."
        settle = ways_to_settle(key, "If those are the amounts owed", other)
        doubt = Doubt("contradiction", key, said, settle, "the negative balances are owed", needs_answer=True)
        sheet.findings.doubt(_as_owed(sheet, found, doubt), other.remedy())
    elif not is_sided and not layout.sign:
        key, said = "negative_balance", "a negative balance was taken as a credit, and counts as nothing."
        settle = ways_to_settle(key, "If it is owed, correct its sign.")
        doubt = Doubt("contradiction", key, said, settle, "the negative balances are owed")
        sheet.findings.doubt(_as_owed(sheet, found, doubt))


def cell_formats(sheet: Sheet, cells: Mapping[str, Sequence[str]]) -> None:
    """Looks for what a workbook displays but does not store: a currency, or an amount merged over several rows."""
    foreign: dict[int, str] = {}
    for name, column in cells.items():
        kinds = set(map(type, column)) if sheet.table.columns[name].kind == "amount" else set()
        if Foreign in kinds:
            rows = enumerate(zip(column, sheet.values.get("currency") or [""] * len(sheet), strict=True))
            foreign |= {i: c.currency for i, (c, said) in rows if isinstance(c, Foreign) and c.currency != said}
        if MergedAway in kinds:
            _merged(sheet, name, [index for index, cell in enumerate(column) if isinstance(cell, MergedAway)])
    if foreign:
        key, shown = "currency_format", " and ".join(sorted(set(foreign.values())))
        said = f"{_rows(sheet, list(foreign))}: an amount is formatted as {shown}, but was not read in that currency."
        settle = ways_to_settle(key, "If it is foreign, add currency and fx_rate columns.")
        sheet.findings.doubt(
            Doubt("contradiction", key, said, settle, f"those amounts are in {shown}", needs_answer=True)
        )


def _merged(sheet: Sheet, name: str, indexes: list[int]) -> None:
    if sheet.table.columns[name].required:
        for index in indexes:
            sheet.fault(index, name, "One amount is merged over this row and the one above. Give each row its own.")
        return
    key = f"merged:{name}"
    said = f"{_rows(sheet, indexes)}: an amount in {sheet.heading(name)} is merged over rows, and counts once."
    settle = ways_to_settle(key, "If each row has that amount, write it on each.")
    sheet.findings.doubt(Doubt("contradiction", key, said, settle, "the merged amount belongs to each row"))


def several_dates(sheet: Sheet, index: int, layout: Layout) -> None:
    """Looks for several months' balances, listed one below the other."""
    cells = sheet.unread[index]
    heading, key = sheet.header.name_of(index), "several_dates"
    # Under a vague heading, the dates may simply be when each loan was made.
    is_vague = heading.casefold() in ("date", "month", "period", "quarter")
    dates = [each for each in dict.fromkeys(map(tidy, dict.fromkeys(cells))) if each]
    if len(dates) < 2 or (is_vague and len(dates) > MOST_MONTHS):
        return
    keys = sheet.values.get(sheet.table.key) or borrowers(sheet)
    seen = Counter(each for each, _ in set(zip(keys, cells, strict=True)))
    repeats = sum(count > 1 for count in seen.values()) * 2 >= len(seen)
    if is_vague and not (repeats and len(seen) > 1 and seen.total() * 3 > len(seen) * len(dates) * 2):
        return
    remedy = Layout(where=(*layout.where, (heading, guesses.latest(dates, layout.dates or "dmy"))))
    said = f"The column {quoted(heading)} has several dates: {some(map(quoted, dates), 4)}."
    if repeats and key not in layout.settled:
        settle = ways_to_settle(key, "To keep one date", remedy)
        message = f"{said} The same loans would count once for each date. {settle}"
        sheet.findings.fault(Problem(message, sheet.place, remedy=remedy.remedy()))
    else:
        settle = ways_to_settle(key, "If some balances are out of date, export them again.")
        unless = "some balances are out of date"
        sheet.findings.doubt(Doubt("contradiction", key, f"{sheet.place}: {said}", settle, unless))


def several_titled_dates(sheet: Sheet, below: Mapping[int, date], layout: Layout) -> None:
    """Looks for several months' reports, one below the other, each under its own title."""
    dated = {row: day for row, day in below.items() if row < sheet.rows[-1]}
    days = {*dated.values(), titles.title_date(sheet.header.title_texts, layout.dates or "dmy")}
    if len(known := sorted(filter(None, days))) > 1:
        said = (
            f"{sheet.place}, {name_rows(list(dated), 8)}: its titles give balances as on several dates "
            f"({some(map(long_date, known), 4)}), and all were counted."
        )
        settle = ways_to_settle("several_dates", "Remove the rows of the earlier dates.")
        unless = "only the latest balances count"
        sheet.findings.doubt(Doubt("contradiction", "several_dates", said, settle, unless, needs_answer=True))


def repeated_tranches(sheet: Sheet) -> None:
    """Looks for a loan's whole limit or whole balance repeated against each of its tranches."""
    is_named = any("tranche" in heading.casefold() for heading in sheet.header.headings)
    if len(sheet) > TRANCHES_UP_TO and not is_named:
        return
    loans = ("" if is_named else _loan_of(each) for each in sheet.column("facility_id"))
    alike: defaultdict[tuple[object, ...], list[int]] = defaultdict(list)
    columns = map(sheet.column, ("isin", "type", "maturity", "sanctioned"))
    for index, loan in enumerate(zip(borrowers(sheet), loans, *columns, strict=True)):
        alike[loan].append(index)
    found, outstanding = [], list(sheet.values["outstanding"])
    for (*_, limit), indexes in alike.items():
        balances = [outstanding[index] for index in indexes]
        shares_limit = isinstance(limit, Decimal) and "undrawn" not in sheet.values and 0 < sum(balances) <= limit
        found += indexes if indexes[1:] and (shares_limit or (balances[0] > 0 and len(set(balances)) == 1)) else []
    if found:
        key = "repeated_tranches"
        said = (
            f"{_rows(sheet, found)}: these may be tranches that repeat one loan's limit or balance. All were counted."
        )
        settle = ways_to_settle(key, "If so, give each tranche its own part, or it counts twice.")
        # Counting an amount again can only make a borrower look larger.
        sheet.findings.doubt(Doubt("contradiction", key, said, settle, amount=Decimal(0)))


def _loan_of(facility_id: str) -> str:
    """ "TL-104" from "TL-104/2" or "TL-104-T2"."""
    found = re.fullmatch(r"(.*\d)[-/ ](?:T|TR|Tranche ?)?\d{1,2}", facility_id, re.IGNORECASE)
    return found[1] if found else facility_id
