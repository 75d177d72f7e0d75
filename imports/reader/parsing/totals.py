"""Total rows never count as exposure. Labelled totals check the rows; unlabelled ones are found by their sums."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, compress, groupby, pairwise
from statistics import median_high

import numpy as np

from imports.reader.cells import Money
from imports.reader.doubts.wording import borrowers
from imports.reader.options import Layout
from imports.reader.parsing.figures import Amounts
from imports.reader.parsing.rows import Records, Total
from imports.reader.parsing.securities import isin_column
from imports.reader.problems import name_rows, quoted, refusal, some
from imports.reader.sheet import Sheet
from norms.doubts import Doubt
from norms.paise import NARROW, to_paise
from norms.paise import total as sum_of
from notation.amounts import UNITS
from notation.printing import grouped

ZERO = Decimal(0)
# A subtotal worked out in floating point can be out by this much of the column's unit.
NOISE = Decimal("0.000001")
# If a table has a total row for each borrower, the first such total appears within this many rows.
TREE_SHOWS_BY = 1000


def find_subtotals(sheet: Sheet, records: Records, amounts: Amounts, choice: str) -> set[int]:
    """Returns the records that are certainly totals, to be dropped. Possible totals become faults or warnings."""
    name = sheet.table.amount
    values = _with_noughts(sheet.values[name])
    noise = NOISE * UNITS[amounts.units[name]]
    keys = sheet.values.get(sheet.table.key)
    sparse = _sparse(records, keys, isin_column(sheet)[1]) | records.doubtful.keys()
    sure = set(_sums_of_runs(values, sparse, noise)) if sparse else set()
    named = (sure & records.doubtful.keys()) | set(_named_totals(values, records, noise))
    sure = (sure | set(_parent_rows(sheet, values, records, noise))) - named
    least = 3 if keys or "type" in sheet.header.taken else 2
    possible = set(_running_totals(values, sure | named, records.breaks, least, noise))
    if not sure and not named and not keys:
        sure = _tree_parents(values, records, amounts, noise)
        # With no total to prove it, round figures may only happen to add up.
        likely = set() if sure or choice == "keep" else _parents_throughout(values, noise)
        possible |= likely
        if (sure or likely) and "counterparty_name" in sheet.values:
            _refuse_compact_pivot(sheet, sure or likely)
            left_out = sure or (likely if choice == "skip" else ())
            records.parents = {sheet.rows[index]: sheet.values["counterparty_name"][index] for index in left_out}

    def rows(indexes: set[int]) -> str:
        return name_rows([sheet.rows[index] for index in indexes])

    records.totals += [Total(sheet.rows[index], records.doubtful[index], "", index) for index in named]
    if choice == "keep":
        return named
    if choice == "skip":
        sure |= {index for index in possible if not (keys and keys[index])}
        if sure:
            sheet.findings.notes.append(f"{sheet.place}: left out {rows(sure)} as unlabelled subtotals.")
    else:
        how = "Leave such rows out with --subtotals skip, or count them with --subtotals keep."
        message = f"It equals the sum of neighbouring rows, and so looks like a subtotal. {how}"
        records.subtotals, remedy = sure, Layout(subtotals="skip").remedy()
        for index in sure:
            sheet.fault(index, name, message, remedy=remedy)
    if possible := possible - sure:
        said = f"{sheet.place}, {rows(possible)}: counted, but equal to the sum of the neighbouring rows."
        settle = (
            "If that is a total, remove it. Give --subtotals skip to leave it out, or --subtotals keep if it is not."
        )
        # Counting a total can only make a borrower look larger.
        sheet.findings.doubt(Doubt("contradiction", "parent_rows", said, settle, amount=ZERO))
    if counted := records.doubtful.keys() - named - sure:
        sheet.findings.warnings.append(f"{sheet.place}, {rows(counted)}: named like a total but not one, so counted.")
    return named | (sure if choice == "skip" else set())


def _with_noughts(values: Sequence[Decimal | None]) -> Sequence[Decimal]:
    if isinstance(values, Money):
        return Money(values.paise, np.ones(len(values), bool))
    return [value or ZERO for value in values]


def _named_totals(values: Sequence[Decimal], records: Records, noise: Decimal) -> Iterator[int]:
    """Records such as "North Total" that equal the sum since the last break or total, or of all earlier rows."""
    section = whole = ZERO
    for index, value in enumerate(values if records.doubtful else ()):
        if index in records.doubtful and min(abs(value - section), abs(value - whole)) <= noise:
            yield index
            section = ZERO
        else:
            section, whole = value if index in records.breaks else section + value, whole + value


def _parent_rows(sheet: Sheet, values: Sequence[Decimal], records: Records, noise: Decimal) -> Iterator[int]:
    """Finds borrower totals: a first or last row that has fewer cells than the other rows and equals their sum."""
    filled = records.filled
    if sheet.table.name != "facilities" or "" not in sheet.values.get("facility_id", [""]):
        return
    if not filled or min(filled) == max(filled):
        return
    names = borrowers(sheet)
    found: list[tuple[int, int]] = []
    has_several = False
    for _, run in groupby(range(len(names)), names.__getitem__):
        rows = list(run)
        if not found and rows[0] >= TREE_SHOWS_BY:
            return
        if len(rows) == 1:
            continue
        for parent, children in ((rows[0], rows[1:]), (rows[-1], rows[:-1])):
            is_sum = values[parent] and abs(values[parent] - sum(values[each] for each in children)) <= noise
            if is_sum and all(filled[parent] < filled[each] for each in children):
                found.append((parent, len(rows)))
                has_several |= len(children) > 1
                break
    # Now and then a loan equals its borrower's others by chance, so most of the table must be like this.
    if has_several and sum(size for _, size in found) * 2 > len(names):
        yield from (parent for parent, _ in found)


def _tree_parents(values: Sequence[Decimal], records: Records, amounts: Amounts, noise: Decimal) -> set[int]:
    """Complete rows that equal the sum of the next few (ledger groups), if dropping them makes the total agree."""
    stated = [total for total in records.totals if total.cell and total.after == len(values)]
    try:
        excess = sum(values) - amounts.one(amounts.sheet.table.amount, stated[-1].cell) if stated else ZERO
    except ValueError:
        return set()
    if excess <= noise or min(values) < 0:
        return set()
    before = [ZERO, *accumulate(values)]
    spans = {}
    for index, value in enumerate(values):
        end = bisect_left(before, before[index + 1] + value - noise, index + 1)
        if value and end < len(before) and before[end] <= before[index + 1] + value + noise:
            spans[index] = end
    for least in (1, 2):
        parents, free = set(), 0
        for index, end in spans.items():
            if index >= free and end - index > least:
                parents.add(index)
                free = end
        if abs(sum(values[index] for index in parents) - excess) <= noise:
            return parents
    return set()


def _parents_throughout(values: Sequence[Decimal], noise: Decimal) -> set[int]:
    """The total rows of a table that consists entirely of runs of rows, each headed by its sum."""
    parents, left = set(), ZERO
    for index, value in enumerate(values):
        if abs(left) > noise:
            left -= value
        elif value:
            parents.add(index)
            left = value
        if left < -noise:
            return set()
    has_several = sum(map(bool, values)) > 2 * len(parents)
    return parents if has_several and len(parents) > 1 and abs(left) <= noise else set()


def _refuse_compact_pivot(sheet: Sheet, parents: set[int]) -> None:
    names = sheet.values["counterparty_name"]
    if all(re.fullmatch(r"\S*\d\S*", names[index + 1]) for index in parents):
        message = (
            "Borrowers and their accounts are in one column, so each sum would count twice. Export the pivot table in "
            "tabular form, or with its borrowers collapsed."
        )
        raise refusal(message, sheet.place, sheet.rows[min(parents)])


def _sparse(records: Records, keys: Sequence[str] | None, isins: Sequence[str]) -> set[int]:
    """Records without an id when most have one or, if there are no ids, with at most half the usual cells filled."""
    if keys and keys.count("") * 2 < len(keys):
        return {index for index, key in enumerate(keys) if not key} if "" in keys else set()
    # A portfolio can have more headings than holdings.
    usual = median_high(list(compress(records.filled, isins)) or records.filled or [0])
    return {index for index, filled in enumerate(records.filled) if filled * 2 <= usual}


def _sums_of_runs(values: Sequence[Decimal], sparse: set[int], noise: Decimal) -> Iterator[int]:
    """Sparse records that equal a run of the full ones just above or below them. Subtotals can nest."""
    before = [ZERO, *accumulate(ZERO if index in sparse else value for index, value in enumerate(values))]
    count = [0, *accumulate(index not in sparse and bool(value) for index, value in enumerate(values))]
    order = sorted(range(len(before)), key=before.__getitem__)
    single: list[int] = []
    longer: list[int] = []
    for index in (index for index in sparse if abs(values[index]) > noise):
        runs = [0]
        for sign in (1, -1):
            wanted = before[index] + sign * values[index]
            at = bisect_left(order, wanted - noise, key=before.__getitem__)
            ends = [end for end in order[at : at + 50] if before[end] <= wanted + noise and (end - index) * sign > 0]
            runs += [abs(count[end] - count[index]) for end in ends]
        (longer if max(runs) > 1 else single).extend([index] if max(runs) else [])
    # A row equal to one neighbour is a section's subtotal only in a table that has others.
    yield from longer + single if longer else ()


def _running_totals(
    values: Sequence[Decimal], known: set[int], breaks: set[int], least: int, noise: Decimal
) -> Iterator[int]:
    """Records that equal the sum since the last break, of all earlier rows, or (the first row) of all later rows."""
    if isinstance(values, Money) and not known and not _may_have_running_total(values, breaks, least, noise):
        return
    if sum(map(bool, values)) > least and values[0] and not known and abs(2 * values[0] - sum(values)) <= noise:
        yield 0
        return
    section, whole, in_section, in_whole = ZERO, ZERO, 0, 0
    for index, value in enumerate(values):
        if not value or index in known:
            continue
        if (in_section >= least and -noise <= value - section <= noise) or (
            in_whole > in_section >= 0 and in_whole >= least and -noise <= value - whole <= noise
        ):
            yield index
            section, in_section = ZERO, 0
            continue
        if index in breaks:
            section, in_section = ZERO, 0
        section, whole, in_section, in_whole = section + value, whole + value, in_section + 1, in_whole + 1


def _may_have_running_total(values: Money, breaks: set[int], least: int, noise: Decimal) -> bool:
    """Whether `_running_totals` could find a first such record, which spares a long table the walk."""
    rows, slack = np.flatnonzero(values.paise), to_paise(noise)
    paise = values.paise[rows]
    if len(rows) <= least or sum_of(np.abs(paise)) >= NARROW or abs(2 * int(values.paise[0]) - sum_of(paise)) <= slack:
        return True
    # A section starts at a break, and takes effect from the record after it.
    starts = np.flatnonzero(np.isin(rows, list(breaks))).tolist()
    sections = (paise[start : end + 1] for start, end in pairwise([0, *starts, len(rows)]) if starts)
    return any((np.abs(each.cumsum() - 2 * each)[least:] <= slack).any() for each in (paise, *sections))


def reconcile(sheet: Sheet, records: Records, amounts: Amounts, dropped: set[int]) -> None:
    """Lists the labelled totals, and sets the grand total against the rows that were read."""
    if not records.totals:
        return
    listed = some(f"row {total.row} {quoted(total.label)}" for total in sorted(records.totals))
    sheet.findings.notes.append(f"{sheet.place}: left out the totals in {listed}.")
    name = sheet.table.amount
    stated = [total for total in records.totals if total.cell and total.after in (0, len(sheet))]
    if not name or not stated or sheet.bad or records.filtered:
        return
    total = max(stated, key=lambda each: ("grand" in each.label.casefold(), each.row))
    values = [ZERO if index in dropped else value or ZERO for index, value in enumerate(sheet.values[name])]
    unit = UNITS[amounts.units[name]]
    try:
        wanted = amounts.one(name, total.cell)
    except ValueError:
        sheet.findings.warnings.append(
            f"{sheet.place}, row {total.row}: the total {quoted(total.cell)} cannot be read."
        )
        return
    # Rows and total may each have been rounded for printing, but whole numbers are taken to be exact.
    in_rows, in_total = (_decimal_places(each, unit) for each in (values[:1000], [wanted]))
    rounding = Decimal(1).scaleb(-max(in_rows, 2)) * len(values) + Decimal(1).scaleb(-max(in_total, 2))
    slack = max(rounding / 2 if max(in_rows, in_total) > 1 else ZERO, NOISE) * unit
    # Where there are credits, a total may be net of them, leave them out, or ignore the sides.
    sums = [sum(values, ZERO)]
    if values and min(values) < 0:
        sums += [-sums[0], sum((each for each in values if each > 0), ZERO), sum(map(abs, values), ZERO)]
    last_section = max((each.after for each in records.totals if each.after < total.after), default=0)
    if any(abs(wanted - each) <= slack for each in sums):
        sheet.findings.notes.append(f"{sheet.place}: the rows add up to the total in row {total.row}.")
    elif "grand" in total.label.casefold() or not _is_section_total(values, total, last_section, wanted, slack):
        said = (
            f"{sheet.place}, row {total.row}: the total is {grouped(wanted / unit)}, but the rows add up to "
            f"{grouped(sums[0] / unit)}. Rows may be missing or counted twice."
        )
        # The figures are in the key, since an answer about one month's total says nothing of the next.
        key, unless = f"total:{wanted.normalize():f}", "rows are missing from the file"
        gap = abs(wanted - sums[0])
        sheet.findings.doubt(Doubt("contradiction", key, said, "", unless, amount=gap, needs_answer=True))


def _decimal_places(values: Sequence[Decimal], unit: Decimal) -> int:
    return max((-int((value / unit).normalize().as_tuple().exponent) for value in values), default=0)


def _is_section_total(values: Sequence[Decimal], total: Total, start: int, wanted: Decimal, slack: Decimal) -> bool:
    sums = accumulate(values) if total.after == 0 else [sum(values[start:], ZERO)]
    return any(abs(wanted - each) <= slack for each in sums)
