"""Columns that were not read, and look like amounts owed, limits, groups, PANs or the date of the balances."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache

from imports.reader.doubts.wording import about, borrowers, owed, ways_to_settle
from imports.reader.guesses import OWED
from imports.reader.options import Layout
from imports.reader.parsing import titles
from imports.reader.parsing.header_row import Header, column_for
from imports.reader.parsing.values import NOTHING, content, is_amount, text_reader
from imports.reader.problems import quoted
from imports.reader.schema import FACILITIES
from imports.reader.sheet import Sheet
from norms.book.cuts import facility_columns_named
from norms.book.rows import Limit, Membership
from norms.book.tags import PREFIX, squashed
from norms.doubts import Doubt, Supposition
from notation.amounts import PAISA, UNITS, split_amount
from notation.names import name_key, plain, words

_IDENTITY = ("pan", "isin", "group")
_NOT_MONEY = re.compile(
    r"%|\b(?:date|dt|by|authority|no|number|id|code|ref|tenor|tenure|term|rate|roi|days?|dpd|months?|count|percent|pct|"
    r"ratio|type|flag|status|since|opening|previous|prev|last|average|avg|peak|provisions?|margin|collateral|paid|"
    r"received|collected|collection|income|earned|cover|covered|guaranteed|written|emi|instal+ments?|quantity|fees?)\b"
)
_NON_FUND = re.compile(
    r"non.?fund|\bnfb?\b|\b(?:bg|lc|sblc)s?\b|guarantee|letters? of (?:credit|comfort)|off.balance|contingent"
)
_INTEREST = re.compile(r"\bint(?:erest|t)?\b|charges|penal")
_LIMIT = re.compile(r"sanct|\blimit\b|commitment|undrawn|undisbursed|unutili[sz]ed|unavailed|available|be disbursed")
_UNDRAWN = re.compile(r"undrawn|undisbursed|unutili[sz]ed|unavailed|available|be disbursed")
_WHOLE = re.compile(r"total|gross|exposure|\baum\b")
_PART = re.compile(r"principal|overdue|arrear|\bnet\b|secured|\bnpa\b|not due|\bcredit\b|\bcr\b")
_GROUP = re.compile(r"\b(?:group|grp|conglomerate|business house|promoters?|parent|holding company)\b")
_OTHER_GROUP = re.compile(
    r"\b(?:age|asset|product|ledger|gl|account|risk|rating|income|scheme|sector|industry|loan) gr"
)
_PAN = re.compile(r"[A-Z]{3}[ABCFGHJLPT][A-Z]\d{4}[A-Z]")
_OTHER_PERSON = re.compile(r"guarantor|\bco.?(?:applicant|borrower)|director|promoter|nominee|spouse|parent|group")
_AS_ON = re.compile(
    r"(?:balances? |position |data )?as (?:on|of|at)(?: date)?|"
    r"(?:report|reporting|position|balance|snapshot|business|extract|data|portfolio|eod|cut off) (?:date|month|period)|"
    r"month end(?: date)?|date|month|period|quarter"
)


def _words(heading: str) -> str:
    return re.sub(r"\bas (?:on|at|of) .*\d.*", "", heading.casefold().replace("_", " "))


def watch(header: Header, layout: Layout) -> dict[int, str]:
    """What each unread column seems to hold, by index. Only these unread columns are kept while reading."""
    unread = (index for index in range(len(header.headings)) if index not in header.taken.values())
    return {index: role for index in unread if (role := _role(header, index, layout))}


def _role(header: Header, index: int, layout: Layout) -> str:
    text, values, have = _words(header.headings[index]), header.examples(index), header.taken.keys()
    ours = column_for(re.sub(r" #\d+$", "", header.headings[index]), FACILITIES)
    if _AS_ON.fullmatch(text.strip(" .:").replace("-", " ")):
        return "as_on"
    if ours == "isin" and "isin" not in have:
        return "isin"
    if "pan" not in have and not _OTHER_PERSON.search(text) and (ours == "pan" or any(map(_PAN.fullmatch, values))):
        return "pan"
    if _GROUP.search(text) and not _LIMIT.search(text) and not OWED.search(text):
        is_flag = {value.casefold() for value in values} <= {"y", "n", "yes", "no"} and values
        return "" if "group" in have or is_flag or _OTHER_GROUP.search(text) or "%" in text else "group"
    figures = [value for value in values if value.casefold() not in NOTHING]
    if _NOT_MONEY.search(text) or sum(map(is_amount, figures)) * 2 < len(figures):
        return ""
    if _NON_FUND.search(text):
        return "non_fund_limit" if _LIMIT.search(text) else "non_fund"
    if _LIMIT.search(text) or ours in ("sanctioned", "undrawn"):
        if not have.isdisjoint(("sanctioned", "undrawn")):
            return ""
        return "undrawn" if _UNDRAWN.search(text) else "sanctioned"
    if _INTEREST.search(text) and not _WHOLE.search(text.replace("total int", "int")):
        is_rate = text.strip() in ("interest", "int") and all(re.fullmatch(r"\d\d?(\.\d+)?", each) for each in figures)
        return "" if is_rate else "interest"
    # A user who chose one of two headings as the outstanding has already ruled out the other.
    if ours == "outstanding" and "outstanding" in layout.prefer and "#" not in text:
        return ""
    is_owed = OWED.search(text) or re.search(r"overdue|arrear|investment", text)
    return "owed" if is_owed and "value" not in text else ""


def look_over(sheet: Sheet, roles: dict[int, str], unit: str, layout: Layout) -> None:
    """`unit` is the unit of the outstanding column."""
    names = cache(lambda: borrowers(sheet))
    amounts = {
        index: _amounts(sheet, index, unit, layout)
        for index, role in roles.items()
        if role not in ("as_on", *_IDENTITY)
    }
    parts = [values for index, values in amounts.items() if roles[index] in ("owed", "interest", "non_fund")]
    for index, role in roles.items():
        if role in _IDENTITY:
            _identity_column(sheet, index, role, names(), layout)
        elif index in amounts and (missed := _missed(sheet, index, role, amounts[index], parts)):
            _amount_column(sheet, index, role, missed, names, layout)


def _amounts(sheet: Sheet, index: int, unit: str, layout: Layout) -> list[Decimal]:
    unit = titles.heading_unit(sheet.header.headings[index]) or unit
    mark, nought = "," if layout.decimal == "comma" else ".", Decimal(0)

    def value(cell: str) -> Decimal:
        if cell.isascii() and mark == "." and cell.replace(".", "", 1).isdigit() and len(cell) < 20:
            return Decimal(cell) * UNITS[unit]
        try:
            written = split_amount(cell)
            return written.value(unit, mark if mark in written.decimal_marks else ",")
        except ValueError:
            return nought

    found = {cell: value(cell) for cell in set(sheet.unread[index])}
    rows = zip(sheet.unread[index], sheet.column("fx_rate"), sheet.column("status"), strict=True)
    values = [
        nought if status == "closed" else found[cell] * rate if rate else found[cell] for cell, rate, status in rows
    ]
    return [-each for each in values] if sum(values) < 0 else values


def _missed(
    sheet: Sheet, index: int, role: str, values: list[Decimal], parts: Sequence[list[Decimal]]
) -> list[Decimal]:
    """The part of each row's figure that the columns already read do not include. Empty if nothing was missed."""
    read, text = list(sheet.values["outstanding"]), _words(sheet.header.headings[index])
    own = _words(sheet.heading("outstanding").removesuffix("(outstanding)"))
    is_whole = role == "owed" and (_WHOLE.search(text) or _PART.search(text) or values == read)
    if role == "sanctioned" or is_whole:
        values = [value - max(each, 0) for value, each in zip(values, read, strict=True)]
    elif role in ("owed", "interest", "non_fund") and any(
        other is not values
        and any(other)
        and all(abs(a + b - c) <= 1 for a, b, c in zip(values, other, read, strict=True))
        for other in parts
    ):
        return []
    elif role in ("owed", "interest") and _WHOLE.search(own) and "principal" not in own:
        values = [value - max(each, 0) for value, each in zip(values, read, strict=True)]
    return values if any(value >= PAISA for value in values) else []


def _amount_column(
    sheet: Sheet, index: int, role: str, missed: list[Decimal], names: Callable[[], list[str]], layout: Layout
) -> None:
    heading = sheet.header.name_of(index)
    is_limit, text = role in ("sanctioned", "undrawn", "non_fund_limit"), _words(heading)
    kinds = ["guarantee"] * len(sheet) if role.startswith("non_fund") else sheet.column("type")
    amount, supposing = owed(zip(names(), kinds, (each.quantize(PAISA) for each in missed), strict=True), is_limit)
    remedy: Layout | None
    if role == "non_fund":
        what, remedy = "guarantees or other non-fund exposure", Layout(also=(("guarantee", heading),))
    elif role == "non_fund_limit":
        what, remedy = "non-fund limits, so no undrawn part of them counts", None
    elif is_limit:
        what, remedy = "limits, so no undrawn part counts", _read_as(role, heading, layout)
    elif role == "owed" and _WHOLE.search(text):
        what, remedy = "more than the outstanding that was read", _read_as("outstanding", heading, layout)
    else:
        what, remedy = "further amounts owed", Layout(add=(("outstanding", heading),))
    key = f"column:{_words(heading).strip()}"
    evidence = f"{sheet.place}: the column {quoted(heading)} was not read. It seems to hold {what}: {about(amount)}."
    settle = ways_to_settle(key, "To count it" if remedy else "To count them, give each a row of its own.", remedy)
    unless = f"the column {quoted(heading)} counts too"
    # With --map, a person has chosen the columns, and is warned but not stopped.
    asks = role == "non_fund" and not layout.mapping
    doubt = Doubt("left_unread", key, evidence, settle, unless, amount=amount, supposing=supposing, needs_answer=asks)
    sheet.findings.doubt(doubt, remedy.remedy() if remedy else "")


def _read_as(name: str, heading: str, layout: Layout) -> Layout:
    return (
        Layout(mapping={**layout.mapping, name: heading}) if name in layout.mapping else Layout(prefer={name: heading})
    )


def _by_issuer(by_isin: Mapping[str, dict[str, None]]) -> defaultdict[str, dict[str, None]]:
    """The names used for each ISIN issuer code, for companies whose securities have more than one name."""
    issuers: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for isin in (isin for isin in by_isin if isin.startswith("INE")):
        issuers[isin[:7]] |= by_isin[isin]
    return defaultdict(dict, {code: names for code, names in issuers.items() if len(set(map(name_key, names))) > 1})


def _identity_column(sheet: Sheet, index: int, role: str, names: list[str], layout: Layout) -> None:
    heading, read = sheet.header.name_of(index), text_reader(FACILITIES.columns[role], {})
    sharing: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for cell, name in dict.fromkeys(zip(sheet.unread[index], names, strict=True)):
        with suppress(ValueError):
            if name and (text := content(cell)):
                sharing[str(read(text) or "")][name] = None
    sharing.pop("", None)
    if role == "isin":
        sharing = _by_issuer(sharing)
    if not sharing:
        return
    if role == "group":
        supposing = Supposition(memberships=tuple(Membership(g, n) for g, members in sharing.items() for n in members))
        what, unless = "groups, so these borrowers count apart", f"the column {quoted(heading)} gives the groups"
    else:
        supposing = Supposition(same=tuple(tuple(members) for members in sharing.values() if len(members) > 1))
        what = f"{role.upper()}s, which show when two borrowers are one"
        unless = f"borrowers that share {'a PAN' if role == 'pan' else 'an issuer code'} are one"
    key, remedy = f"column:{_words(heading).strip()}", Layout(prefer={role: heading})
    evidence = f"{sheet.place}: the column {quoted(heading)} was not read. It seems to hold {what}."
    doubt = Doubt("left_unread", key, evidence, ways_to_settle(key, "To read it", remedy), unless, supposing=supposing)
    sheet.findings.doubt(doubt if any(supposing) else doubt._replace(amount=Decimal(0)), remedy.remedy())


def named_by_limits(sheets: Iterable[Sheet], limits: Iterable[Limit]) -> list[str]:
    """A warning for each unread heading that seems to be a missing column which a Board limit turns on."""
    wanted = dict.fromkeys(column for row in limits if row.is_cut for column in facility_columns_named(row))
    found: dict[str, None] = {}
    for sheet in sheets:
        have, read = {squashed(name) for name in (*sheet.header.taken, *sheet.fixed)}, sheet.header.taken.values()
        for column in (column for column in wanted if squashed(column) not in have):
            name = words(column.removeprefix(PREFIX))
            for heading in (text for index, text in enumerate(sheet.header.headings) if index not in read):
                if (
                    column_for(heading, FACILITIES) == column
                    or {*name} <= {*words(heading)}
                    or plain(heading) == "".join(name)
                ):
                    said = (
                        f"{sheet.place}: the column {quoted(heading)} was not read, and a Board limit turns on "
                        f"{column}. If they are the same, give {Layout(prefer={column: heading}).flags()}."
                    )
                    found[said] = None
    return list(found)
