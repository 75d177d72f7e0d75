"""What a row's borrower owes, where that takes more than one cell: a Dr/Cr column, a sign, --add and --also."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from imports.reader.cells import Cells, Money
from imports.reader.options import Layout
from imports.reader.parsing.column_matching import added_columns
from imports.reader.parsing.header_row import Header
from imports.reader.parsing.values import is_amount, tidy
from imports.reader.problems import quoted
from imports.reader.schema import Column, Table
from imports.reader.sheet import Sheet
from notation.names import plain, words

ZERO = Decimal("0.00")
_SIDES = {"dr": 1, "d": 1, "debit": 1, "cr": -1, "c": -1, "credit": -1}
_SIDE_HEADING = re.compile(
    r"drcr|crdr|debitcredit|creditdebit|^dc(?:ind\w*|flag)?$|^side$|^sign$|^bal\w*(?:type|ind\w*)"
)
# What a second facility on a row shares with the first. It shares no amount and no relief.
_SHARED = (
    "counterparty_id",
    "counterparty_name",
    "group",
    "status",
    "currency",
    "fx_rate",
    "sector",
    "sub_sector",
    "infrastructure",
    "infra_sector",
    "sensitive",
    "rating",
    "asset_class",
    "hold_reference",
    "sector_head",
    "related_party",
    "tags",
)


def with_added_columns(table: Table, layout: Layout) -> Table:
    """The columns of --add and --also are read as amounts of their own, each in its own unit, and folded in later."""
    return table.with_columns(*(Column(name, "amount", "") for name in added_columns(layout)))


def side_column(header: Header) -> int | None:
    """The column that marks the outstanding, rather than some other amount, as Dr or Cr."""
    if (amount := header.taken.get("outstanding")) is None:
        return None

    def is_side(index: int) -> bool:
        values = {plain(value) for value in header.examples(index)}
        is_named = bool(_SIDE_HEADING.search(plain(header.headings[index])))
        return bool(values) and values <= _SIDES.keys() and (is_named or not values.isdisjoint(("dr", "debit")))

    found = [i for i in range(len(header.headings)) if i not in header.taken.values() and is_side(i)]
    if amount + 1 in found:
        return amount + 1
    if len(found) != 1 or (found[0] != amount - 1 and any(map(is_amount, header.examples(found[0] - 1)[:3]))):
        return None
    return found[0]


def credit_column(header: Header) -> int | None:
    """In a trial balance, the Credit column that goes with the Debit column that is read."""
    if (amount := header.taken.get("outstanding")) is None:
        return None
    own = words(header.headings[amount])
    other = [{"debit": "credit", "dr": "cr"}.get(word, word) for word in own]
    found = (index for index, heading in enumerate(header.headings) if words(heading) == other != own)
    return next(found, None)


def excuse_blanks(sheet: Sheet, cells: dict[str, Sequence[str]], layout: Layout) -> None:
    """A blank outstanding is nil on a row whose balance is in another column."""
    others = [cells[name] for name in added_columns(layout) if name in cells]
    if (credit := credit_column(sheet.header)) is not None:
        others.append(sheet.unread[credit])
    if others and "outstanding" in cells:
        rows = zip(cells["outstanding"], *others, strict=True)
        cells["outstanding"] = [own if own.strip() or not any(map(is_amount, rest)) else "0" for own, *rest in rows]


def apply_sides(sheet: Sheet, side: int) -> None:
    values = sheet.editable("outstanding")
    for index, cell in enumerate(sheet.unread[side]):
        if sign := _SIDES.get(plain(cell)):
            values[index] = values[index] and sign * abs(values[index])
        elif tidy(cell) and values[index]:
            sheet.fault(index, "outstanding", f"Its side is {quoted(cell)}, which is neither Dr nor Cr.")
    sheet.findings.notes.append(f"{sheet.place}: {quoted(sheet.header.name_of(side))} says which balances are credits.")


def reverse_signs(sheet: Sheet, layout: Layout, is_sided: bool) -> None:
    """Systems with negative balances differ on limits and interest, so each of those columns is judged by its sum."""
    for name in sheet.values.keys() & {"outstanding", "sanctioned", "disbursed", *added_columns(layout)}:
        values = sheet.money(name)
        if (name == "outstanding" and not is_sided) or values.total() < 0:
            sheet.values[name] = Money(-values.paise, values.given)


def fold_added(sheet: Sheet, layout: Layout) -> list[Sheet]:
    """Applies each --add, and returns the extra facilities that each --also makes."""
    seconds = []
    for name, (ours, heading) in added_columns(layout).items():
        if (amounts := sheet.values.pop(name, None)) is None:
            continue
        if name.startswith("add"):
            pairs = zip(sheet.column(ours), amounts, strict=True)
            sheet.values[ours] = Money.of([(own or ZERO) + more if more else own for own, more in pairs])
        else:
            is_shared = [kind for kind, _ in layout.also].count(ours) > 1
            seconds.append(_second_facilities(sheet, ours, amounts, plain(heading) if is_shared else ours))
    return seconds


def _second_facilities(sheet: Sheet, kind: str, amounts: Sequence[Decimal | None], suffix: str) -> Sheet:
    values = {name: sheet.values[name] for name in _SHARED if name in sheet.values}
    values |= {"type": Cells.constant(kind, len(sheet)), "outstanding": amounts}
    if "facility_id" in sheet.values:
        values["facility_id"] = [each and f"{each}/{suffix}" for each in sheet.values["facility_id"]]
    second = replace(sheet, values=values, unread={}, bad=set(sheet.bad), other_tables=[])
    second.drop({index for index, amount in enumerate(amounts) if not amount})
    return second
