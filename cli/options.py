"""Options that several commands share, declared once as the fields of a dataclass."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from config.errors import BadInput
from imports.reader import Layout, Options
from norms.book.rows import Profile
from norms.book.tags import tag_column
from notation.amounts import parse_amount, parse_number, parse_unit
from notation.dates import ORDERS, parse_date, today_in_india

Value = TypeVar("Value")
BookPath = Annotated[
    Path, typer.Argument(metavar="BOOK", help="A file, a workbook, a folder or a zip.", show_default=False)
]


def option(panel: str, words: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=words, metavar=metavar, rich_help_panel=panel, show_default=False)


def grouped_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees a dataclass's fields in place of the parameter that takes it."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
    spread = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for each in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        made = {name: kind(**{f.name: given.pop(f.name) for f in fields(kind)}) for name, kind in groups.items()}
        command(**given, **made)

    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in spread}
    return run


def parsed(name: str, text: str | None, parse: Callable[[str], Value]) -> Value | None:
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise BadInput(f"--{name.replace('_', '-')} '{text}': {error}") from None


def _pairs(name: str, given: Sequence[str] | None, form: str) -> list[tuple[str, str]]:
    if wrong := [each for each in given or () if "=" not in each]:
        raise BadInput(f"--{name} '{wrong[0]}': write it as '{form}'.")
    return [(left.strip(), right.strip()) for left, _, right in (each.partition("=") for each in given or ())]


def _by_column(name: str, given: Sequence[str] | None, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for column, value in _pairs(name, given, form):
        if found.setdefault(tag_column(column) or column.lower(), value) != value:
            raise BadInput(f"--{name} is given twice for {column}.")
    return found


_BOOK, _FILES, _LENDER = "The book", "Reading its files", "The lender"


@dataclass(frozen=True)
class BookOptions:
    rulebook: Annotated[str | None, option(_BOOK, "A rulebook's id or file. Default nbfc-ml.", "ID|FILE")] = None
    as_of: Annotated[str | None, option(_BOOK, "The book's date. Default today in India.", "DATE")] = None
    unit: Annotated[
        str | None, option(_BOOK, "Of amounts that state none: rupee, thousand, lakh, million or crore.", "UNIT")
    ] = None
    tier1: Annotated[str | None, option(_BOOK, "Tier 1, in place of a capital table.", "AMOUNT")] = None
    owned_fund: Annotated[str | None, option(_BOOK, "Owned fund, in place of a capital table.", "AMOUNT")] = None
    mapping: Annotated[
        list[str] | None, option(_FILES, "Names a column. Only those named are read.", "COLUMN=HEADING", "--map")
    ] = None
    prefer: Annotated[
        list[str] | None, option(_FILES, "Names one column, and leaves the rest to be recognised.", "COLUMN=HEADING")
    ] = None
    fixed: Annotated[
        list[str] | None, option(_FILES, "Fills a column where it is absent or blank.", "COLUMN=VALUE", "--set")
    ] = None
    where: Annotated[list[str] | None, option(_FILES, "Keeps matching rows; * is any text.", "HEADING=PATTERN")] = None
    means: Annotated[list[str] | None, option(_FILES, "What a word of yours means.", "COLUMN:THEIRS=OURS")] = None
    sheet: Annotated[list[str] | None, option(_FILES, "A sheet that holds facilities. It may repeat.", "NAME")] = None
    table: Annotated[str, option(_FILES, "What a single file holds, if not facilities.", "NAME")] = ""
    add: Annotated[list[str] | None, option(_FILES, "Adds another column to an amount.", "COLUMN=HEADING")] = None
    also: Annotated[list[str] | None, option(_FILES, "A column that is a second facility.", "TYPE=HEADING")] = None
    fill: Annotated[
        list[str] | None, option(_FILES, "A blank cell takes the value above, or its section heading.", "COLUMN")
    ] = None
    sign: Annotated[str, option(_FILES, "Reversed where amounts owed are negative.", "normal|reversed")] = ""
    heading_row: Annotated[list[int] | None, option(_FILES, "The row of a table's headings. It may repeat.", "N")] = (
        None
    )
    skip: Annotated[list[str] | None, option(_FILES, "Rows to leave out, such as 7,12-15.", "ROWS")] = None
    settle: Annotated[list[str] | None, option(_FILES, "A doubt about the file that you have checked.", "KEY")] = None
    regroup: Annotated[str, option(_FILES, "For a borrower listed under a new group.", "moved|both")] = ""
    dates: Annotated[str, option(_FILES, "Day first (the default) or month first.", "dmy|mdy")] = ""
    decimal: Annotated[str, option(_FILES, "The decimal mark, where the file leaves it open.", "point|comma")] = ""
    encoding: Annotated[str, option(_FILES, "Of text that is not UTF-8, UTF-16 or Windows-1252.", "NAME")] = ""
    subtotals: Annotated[str, option(_FILES, "What to do with unlabelled subtotal rows.", "skip|keep")] = ""
    layout: Annotated[str, option(_FILES, "A saved layout's name, or a layout file.", "NAME|FILE")] = ""
    faults: Annotated[Path | None, option(_FILES, "Also write faults to a workbook, with cells marked.", "FILE")] = None

    def own_layout(self) -> Layout:
        meanings: dict[str, dict[str, str]] = {}
        for each in self.means or ():
            column, _, pair = each.partition(":")
            theirs, equals, ours = pair.rpartition("=")
            if not equals:
                raise BadInput(f"--means '{each}': write it like 'type:Gold Loan=term_loan'.")
            meanings.setdefault(column.strip().lower(), {})[theirs.strip()] = ours.strip()
        sheets = tuple(dict.fromkeys(self.sheet or ()))
        return Layout(
            unit=parsed("unit", self.unit, parse_unit) or "",
            sheet=sheets if sheets[1:] else "".join(sheets),
            dates=self.dates.lower(),
            decimal=self.decimal.lower(),
            encoding=self.encoding,
            subtotals=self.subtotals.lower(),
            mapping=_by_column("map", self.mapping, "outstanding=Their heading"),
            prefer=_by_column("prefer", self.prefer, "outstanding=Their heading"),
            fixed=_by_column("set", self.fixed, "type=term_loan"),
            where=tuple(_pairs("where", self.where, "Their heading=PATTERN")),
            meanings=meanings,
            table=self.table.lower(),
            add=tuple((ours.lower(), theirs) for ours, theirs in _pairs("add", self.add, "outstanding=Their heading")),
            also=tuple((ours.lower(), theirs) for ours, theirs in _pairs("also", self.also, "guarantee=Their heading")),
            fill=tuple(name.strip().lower() for name in self.fill or ()),
            regroup=self.regroup.lower(),
            sign=self.sign.lower(),
            heading_rows=tuple(sorted(set(self.heading_row or ()))),
            skip=",".join(self.skip or ()).replace(" ", ""),
            settled=tuple(self.settle or ()),
        )

    def resolved(self, saved: Layout | None = None, storing: bool = False) -> Options:
        layout = saved.overlaid(self.own_layout()) if saved else self.own_layout()
        layout.check()
        unit, order = layout.unit or "rupee", layout.dates if layout.dates in ORDERS else "dmy"
        return Options(
            layout=layout,
            as_of=parsed("as_of", self.as_of, lambda text: parse_date(text, order)) or today_in_india(),
            tier1=parsed("tier1", self.tier1, lambda text: parse_amount(text, unit)),
            owned_fund=parsed("owned_fund", self.owned_fund, lambda text: parse_amount(text, unit)),
            storing=storing,
        )


def _fact(name: str, words: str) -> Any:
    return option(_LENDER, words, None, name)


@dataclass(frozen=True)
class LenderOptions:
    near: Annotated[str, option(_LENDER, "The percent of a limit from which it is near. Default 90.", "N")] = "90"
    regulatory_basis: Annotated[bool, _fact("--regulatory-basis", "Checks count commitments at their factors.")] = False
    held_by_nofhc: Annotated[bool, _fact("--held-by-nofhc", "It is held by an NOFHC.")] = False
    no_public_funds: Annotated[bool, _fact("--no-public-funds", "It has no public funds.")] = False
    no_guarantees: Annotated[bool, _fact("--no-guarantees", "It issues no guarantees.")] = False
    not_systemic: Annotated[bool, _fact("--not-systemically-important", "It is not systemically important.")] = False
    government_company: Annotated[bool, _fact("--government-company", "It is a government company.")] = False
    core_investment: Annotated[bool, _fact("--core-investment-company", "It is a core investment company.")] = False
    gold_lender: Annotated[bool, _fact("--gold-lender", "Gold loans are half or more of its financial assets.")] = False
    non_core: Annotated[bool, _fact("--non-core", "It is a dealer with non-core business.")] = False
    cds_market_maker: Annotated[bool, _fact("--cds-market-maker", "It is a dealer making a market in swaps.")] = False

    def profile(self) -> Profile:
        near = parsed("near", self.near, parse_number)
        if not near or not 0 < near <= 100:
            raise BadInput("--near must be above 0 and at most 100.")
        return Profile(
            near_percent=near,
            check_fully_drawn=not self.regulatory_basis,
            held_by_nofhc=self.held_by_nofhc,
            public_funds=not self.no_public_funds,
            issues_guarantees=not self.no_guarantees,
            systemically_important=not self.not_systemic,
            government_company=self.government_company,
            core_investment_company=self.core_investment,
            gold_lender=self.gold_lender,
            non_core=self.non_core,
            cds_market_maker=self.cds_market_maker,
        )
