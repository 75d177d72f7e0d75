"""Reading a table's amounts and numbers: their decimal mark, unit and currency, and rounding them once."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from imports.reader.cells import Cells, Money
from imports.reader.options import DECIMAL_MARKS, Layout
from imports.reader.parsing import titles
from imports.reader.parsing.columns import DASHES, read_distinct
from imports.reader.parsing.values import NOTHING, tidy
from imports.reader.problems import Problem, name_rows, quoted
from imports.reader.schema import Column
from imports.reader.sheet import Sheet
from norms.arithmetic import ONE
from notation.amounts import EXACT, UNITS, Written, split_amount, split_number

KINDS = ("amount", "number", "count")
# What nearly every cell looks like, and Decimal can read as soon as its commas are gone.
_ORDINARY = (
    r"-?(?:(?:[1-9][0-9]{0,14}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,4}|[1-9][0-9]?(?:,[0-9]{2}){1,5},[0-9]{3})"
    r"(?:\.[0-9]{1,20})?|0\.[0-9]{1,20})"
)
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class _Figures:
    """A column of numbers, and what it shows about how they are written."""

    def __init__(self, column: Column, cells: Cells[str]) -> None:
        self.column, self.cells = column, cells
        self.split = split_amount if column.kind == "amount" else split_number
        self.unusual = dict.fromkeys(cells.unlike(_ORDINARY))
        self.written: dict[str, Written] = {}
        for cell in self.unusual:
            try:
                self.written[cell] = self.split(tidy(cell))
            except ValueError:
                continue
        self.marks = {each.decimal_marks for each in self.written.values()} & {".", ","}
        unclear = (cell for cell, each in self.written.items() if _EITHER_WAY.fullmatch(each.digits))
        self.unclear = next(unclear, "")
        for cell in cells.containing(".,"):
            if cell not in self.unusual:
                if not _EITHER_WAY.fullmatch(cell):
                    self.marks.add(".")
                    break
                self.unclear = cell
        self.is_ledger = any(each.side == "dr" for each in self.written.values())


def read_figures(sheet: Sheet, cells: dict[str, Sequence[str]], layout: Layout, delimiter: str) -> "Amounts":
    """Reads the numeric columns into the sheet. Amounts are in their row's currency, and not yet rounded."""
    names = [name for name in cells if sheet.table.columns[name].kind in KINDS]
    columns = [_Figures(sheet.table.columns[name], Cells.of(cells.pop(name))) for name in names]
    shown = set().union(*(figures.marks for figures in columns))
    amounts = Amounts(sheet, layout, names)
    while columns:
        figures = columns.pop(0)
        mark = DECIMAL_MARKS.get(layout.decimal) or _decimal_mark(sheet, figures, figures.marks or shown, delimiter)
        sheet.values[figures.column.name] = amounts.read(figures, mark)
    return amounts


def _decimal_mark(sheet: Sheet, figures: _Figures, shown: set[str], delimiter: str) -> str:
    name = figures.column.name
    if figures.unclear and len(figures.marks) < 2:
        # One mistyped 12,34 in a comma-separated file must not turn every 1,234 into a fraction.
        doubtful = (shown == {","} and delimiter in (",", "")) or (delimiter == ";" and len(shown) != 1)
        if doubtful:
            message = "This could be a fraction or thousands. Say which with --decimal point or --decimal comma."
            sheet.fault(figures.cells.index(figures.unclear), name, message, figures.unclear)
    if shown == {","} and figures.marks:
        told = f"{sheet.place}: the commas in {sheet.heading(name)} were read as decimal marks."
        (sheet.findings.warnings if delimiter == "," else sheet.findings.notes).append(told)
    return "," if shown == {","} else "."


class Amounts:
    """The unit and currency of each amount column of a sheet."""

    def __init__(self, sheet: Sheet, layout: Layout, names: list[str]) -> None:
        self.sheet, self.layout = sheet, layout
        self.marks: dict[str, str] = {}
        self.ledgers: set[str] = set()
        # By column: the currency named in the heading, and the currency named in each record's cell.
        self.currency: dict[str, str] = {}
        self.signs: dict[str, dict[int, str]] = {}
        self.units = self._units([name for name in names if sheet.table.columns[name].kind == "amount"])

    def _units(self, names: list[str]) -> dict[str, str]:
        sheet, header = self.sheet, self.sheet.header
        headings = {name: header.headings[header.taken[name]] if name in header.taken else "" for name in names}
        stated = {name: titles.heading_unit(heading) for name, heading in headings.items()}
        if any(re.search(r"(?i)\bdr\b", heading) for heading in header.headings):
            stated = {name: "" if re.search(r"(?i)\bcr\b", headings[name]) else unit for name, unit in stated.items()}
        above = titles.title_units(header.title_texts)
        unstated = [name for name in names if not stated[name]]
        if len(above) > 1 and unstated and self.layout.unit not in above:
            message = f"Its titles speak of {' and '.join(sorted(above))}. Say which the amounts are in with --unit."
            sheet.findings.fault(Problem(message, sheet.place))
        titled = min(above) if len(above) == 1 else ""
        units = {name: stated[name] or titled or self.layout.unit or "rupee" for name in names}
        self.currency = {
            n: titles.heading_currency(headings[n]) or titles.title_currency(header.title_texts) for n in names
        }
        told = [f"{name} is in {stated[name]}, as its heading says" for name in names if stated[name]]
        told += [f"amounts are in {titled}, as the title says"] if titled and unstated else []
        if told:
            overruled = (
                self.layout.unit and set(units.values()) != {self.layout.unit} and not set(stated.values()) - {""}
            )
            (sheet.findings.warnings if overruled else sheet.findings.notes).append(
                f"{sheet.place}: {'; '.join(told)}."
            )
        if unstated and len(set(units.values())) > 1 and not titled:
            which = ", ".join(quoted(headings[name] or name) for name in unstated)
            said = f"{sheet.place}: {which} states no unit as others do, and was read as"
            if not self.layout.unit:
                sheet.findings.doubt(f"{said} rupees. See --unit.")
            elif sheet.table.name == "proposals":
                # The list's page starts with a unit already chosen, so nobody need have meant it.
                sheet.findings.warnings.append(f"{said} {self.layout.unit}. If that is wrong, head it with its unit.")
        return units

    def heed(self, remarks: Mapping[int, str]) -> None:
        """A footnote may be the only place where the unit is given."""
        for row, remark in remarks.items() if self.units else ():
            if other := titles.title_units([remark]) - set(self.units.values()):
                said = f"a note speaks of {min(other)}, but amounts were read in {min(self.units.values())}"
                self.sheet.findings.doubt(f"{self.sheet.place}, row {row}: {said}. See --unit.")
                return

    def one(self, name: str, text: str) -> Decimal:
        column = self.sheet.table.columns[name]
        written = (split_amount if column.kind == "amount" else split_number)(text)
        value = written.value(self.units.get(name, "rupee"), self.marks[name], name in self.ledgers)
        if text.endswith("%") and "percent" not in name and name != "risk_weight":
            raise ValueError("A percentage does not belong here.")
        if column.kind == "count" and value != int(value):
            raise ValueError("A whole number is needed.")
        return value

    def read(self, figures: _Figures, mark: str) -> Sequence[Any]:
        sheet, column, cells = self.sheet, figures.column, figures.cells
        self.marks[column.name] = mark
        self.ledgers.update([column.name] * figures.is_ledger)
        quick = mark == "." and column.kind == "amount"
        distinct = figures.unusual if quick else cells.distinct()
        slow = read_distinct(sheet, column, cells, distinct, lambda text: self.one(column.name, text))
        if column.kind == "count":
            slow = {cell: value if value is None else int(value) for cell, value in slow.items()}
        values = cells.amounts(UNITS[self.units[column.name]].adjusted(), slow) if quick else cells.replaced(slow)
        if column.kind == "amount":
            self._look_over(figures, slow)
        return values

    def _look_over(self, figures: _Figures, slow: Mapping[str, Any]) -> None:
        sheet, name, cells = self.sheet, figures.column.name, figures.cells
        if signed := {cell: each.currency for cell, each in figures.written.items() if each.currency}:
            self.signs[name] = {index: signed[cells[index]] for index in cells.rows_with(signed)}

        def rows_of(some: set[str]) -> str:
            rows = [sheet.rows[index] for index in cells.rows_with(some)]
            return f"{sheet.place}, {name_rows(rows)}, column {sheet.heading(name)}"

        crore = {cell for cell, each in figures.written.items() if each.bare_cr}
        if figures.is_ledger and crore:
            sheet.findings.notes.append(f"{rows_of(crore)}: Cr is a credit balance, as the column also has Dr.")
        elif crore and self.units[name] != "crore" and any(cell not in slow for cell in cells):
            sheet.findings.warnings.append(f"{rows_of(crore)}: Cr was read as crore, and not as a credit balance.")
        if sheet.table.name == "dealer_days" and (dashes := {c for c in slow if re.fullmatch(DASHES, tidy(c))}):
            sheet.findings.doubt(
                f"{rows_of(dashes)}: a dash was read as zero. For a holiday, leave the cell empty instead, so that the "
                "last figure stands."
            )
        unknown = {cell for cell in slow if cell not in figures.written and tidy(cell).casefold() in NOTHING}
        if name == "cover_amount":
            covers = sheet.column("cover")
            for index in (index for index in cells.rows_with(unknown) if covers[index]):
                sheet.fault(index, name, "Give the amount covered, or leave it blank if all of it is.", cells[index])
        elif unknown and not figures.column.required:
            sheet.findings.warnings.append(f"{rows_of(unknown)}: {quoted(min(unknown))} was taken as blank.")

    def to_rupees(self) -> None:
        sheet = self.sheet
        rates = self._rates() if "currency" in sheet.table.columns else {}
        self._check_signs()
        for name in self.units:
            values = sheet.values[name]
            converted = Money.of(
                [(value := values[row]) and EXACT.multiply(value, rate) for row, rate in rates.items()]
            )
            sheet.values[name] = Money.of(values).with_rows(list(rates), converted)

    def _rates(self) -> dict[int, Decimal]:
        """By record, each rate that is not 1."""
        sheet = self.sheet
        if "currency" not in sheet.values and "fx_rate" not in sheet.values:
            return {}
        currencies, given = sheet.cells("currency"), sheet.cells("fx_rate")
        pairs = Cells.zipped(currencies, given)
        set_for_all = "fx_rate" in sheet.fixed and "fx_rate" not in sheet.header.taken
        foreign_only = set_for_all and "currency" in sheet.header.taken
        for index in pairs.rows_with({*pairs.values} - {(each, rate) for each in ("", "INR") for rate in (None, 1)}):
            currency, rate = pairs[index]
            foreign = currency not in ("", "INR")
            if foreign and rate is None and (sheet.rows[index], "fx_rate") not in sheet.faulted:
                message = f"A row in {currency} needs its fx_rate, in rupees. Add the column, or --set fx_rate=RATE."
                sheet.fault(index, "currency", message, currency)
            elif rate is not None and (foreign or not foreign_only) and (rate <= 0 or (not foreign and rate != 1)):
                message = "It must be more than zero, and for rupees 1 or blank. Is the row's currency missing?"
                sheet.fault(index, "fx_rate", message, str(rate))
        if set_for_all and len(others := set(currencies.values) - {"", "INR"}) > 1:
            message = f"One --set fx_rate cannot serve {' and '.join(sorted(others))}. Add an fx_rate column."
            sheet.findings.fault(Problem(message, sheet.place))
        if par := pairs.rows_with(
            {(each, rate) for each, rate in pairs.values if rate == 1 and each not in ("", "INR")}
        ):
            rows = name_rows([sheet.rows[index] for index in par])
            sheet.findings.doubt(f"{sheet.place}, {rows}: a foreign currency has an fx_rate of 1.")
        rates = pairs.map(lambda pair: pair[1] if pair[1] and (pair[0] not in ("", "INR") or not foreign_only) else ONE)
        sheet.values["fx_rate"] = rates
        return {index: rates[index] for index in rates.rows_with({*rates.values} - {ONE})}

    def _check_signs(self) -> None:
        sheet = self.sheet
        if not self.signs and not any(self.currency.values()):
            return
        currencies = [each or "INR" for each in sheet.values.get("currency") or [""] * len(sheet)]
        how = "Give its currency and fx_rate" if "currency" in sheet.table.columns else "Give it in rupees"
        for name, named in self.currency.items():
            if named and set(currencies) - {named}:
                message = f"It is headed {named}, but not every row is in {named}. {how}, in columns or with --set."
                sheet.findings.fault(Problem(message, sheet.place, sheet.header.row, sheet.heading(name)))
        for name, signs in self.signs.items():
            for index in (index for index, sign in signs.items() if sign != currencies[index]):
                sheet.fault(index, name, f"It is marked {signs[index]}, but the row is in {currencies[index]}. {how}.")
