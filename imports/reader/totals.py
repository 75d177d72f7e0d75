"""Total rows never count. Labelled ones are reconciled against; unlabelled ones are found by their sums."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate
from statistics import median_high

from imports.reader.figures import Amounts
from imports.reader.findings import name_rows, quoted, some
from imports.reader.rows import Records, Total
from imports.reader.sheet import Sheet
from notation.amounts import UNITS
from notation.printing import grouped

ZERO = Decimal(0)
# A subtotal worked out in floating point can be out by this much of the column's unit.
NOISE = Decimal("0.000001")


def find_subtotals(sheet: Sheet, records: Records, amounts: Amounts, choice: str) -> set[int]:
    """The records that are really totals, and are to be dropped. Others that may be are faults or warnings."""
    name = sheet.table.amount
    values: list[Decimal] = [value or ZERO for value in sheet.values[name]]
    noise = NOISE * UNITS[amounts.units[name]]
    keys = sheet.values.get(sheet.table.key)
    sparse = _sparse(records, keys) | records.doubtful.keys()
    sure = set(_sums_of_runs(values, sparse, noise)) if sparse else set()
    named = (sure & records.doubtful.keys()) | set(_named_totals(values, records, noise))
    sure -= named
    least = 3 if keys or "type" in sheet.header.taken else 2
    possible = set(_running_totals(values, sure | named, records.breaks, least, noise))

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
        how = "Leave such rows out with --where or --subtotals skip, or count them with --subtotals keep."
        for index in sure:
            sheet.fault(index, name, f"It equals the sum of neighbouring rows, and so looks like a subtotal. {how}")
    if possible := possible - sure:
        sheet.findings.warnings.append(
            f"{sheet.place}, {rows(possible)}: counted, but equal to the sum of the neighbouring rows. "
            "If that is a total, remove it or give --subtotals skip."
        )
    if counted := records.doubtful.keys() - named - sure:
        sheet.findings.warnings.append(f"{sheet.place}, {rows(counted)}: named like a total but not one, so counted.")
    return named | (sure if choice == "skip" else set())


def _named_totals(values: list[Decimal], records: Records, noise: Decimal) -> Iterator[int]:
    """Records such as "North Total" that equal all since the last break or total, or all before them."""
    section = whole = ZERO
    for index, value in enumerate(values if records.doubtful else ()):
        if index in records.doubtful and min(abs(value - section), abs(value - whole)) <= noise:
            yield index
            section = ZERO
        else:
            section, whole = value if index in records.breaks else section + value, whole + value


def _sparse(records: Records, keys: Sequence[str] | None) -> set[int]:
    """Records that lack the id which most have, or with no ids, those that fill half the usual cells or fewer."""
    if keys and keys.count("") * 2 < len(keys):
        return {index for index, key in enumerate(keys) if not key} if "" in keys else set()
    usual = median_high(records.filled) if records.filled else 0
    return {index for index, filled in enumerate(records.filled) if filled * 2 <= usual}


def _sums_of_runs(values: list[Decimal], sparse: set[int], noise: Decimal) -> Iterator[int]:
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
    values: list[Decimal], known: set[int], breaks: set[int], least: int, noise: Decimal
) -> Iterator[int]:
    """Records that equal all since the last break, or all before them, or (the first) all after it."""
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
    places = min((value / unit).normalize().as_tuple().exponent for value in (*values[:1000], wanted))
    slack = max(Decimal(1).scaleb(int(places)) * (len(values) + 1) / 2 if int(places) < -1 else ZERO, NOISE) * unit
    last_section = max((each.after for each in records.totals if each.after < total.after), default=0)
    if abs(wanted - sum(values)) <= slack:
        sheet.findings.notes.append(f"{sheet.place}: the rows add up to the total in row {total.row}.")
    elif "grand" in total.label.casefold() or not _is_section_total(values, total, last_section, wanted, slack):
        sheet.findings.doubt(
            f"{sheet.place}, row {total.row}: the total is {grouped(wanted / unit)}, but the rows add up to "
            f"{grouped(sum(values, ZERO) / unit)}. Rows may be missing or counted twice."
        )


def _is_section_total(values: list[Decimal], total: Total, start: int, wanted: Decimal, slack: Decimal) -> bool:
    sums = accumulate(values) if total.after == 0 else [sum(values[start:], ZERO)]
    return any(abs(wanted - each) <= slack for each in sums)
