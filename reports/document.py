"""A report's content, without its layout. Every format is made from a document, and a signed one is stored."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

# A `Report` as JSON: money is a string of rupees, and dates are ISO.
Document = dict[str, Any]
# Values by column. `style` may be total or indent, and `link` a URL name with its argument.
Row = dict[str, Any]

KINDS = {
    "large-exposures": "Large exposures return",
    "crilc": "Large borrowers for CRILC",
    "within-by-cover": "Within limits only through cover",
    "related-parties": "Register of related parties",
    "notes": "Notes to accounts",
    "capital-adequacy": "Capital adequacy statement",
    "board-pack": "Board pack",
}
# The key of a report's main list, which its JSON has at the top and not among the sections.
ROWS = "rows"
NOT_SUPPLIED = "not supplied"

# Among the money kinds, `room` rounds down, `excess` rounds up and `move` has a sign. `figure` uses its row's `unit`.
Kind = Literal["text", "money", "room", "excess", "move", "percent", "figure", "count", "date", "status", "bar", "word"]


class Column(NamedTuple):
    key: str
    label: str
    kind: Kind = "money"
    # On a page it is set small, beneath the column with this key. In a workbook it has a column like any other.
    beneath: str = ""
    # On paper, this text column's share of the spare width. The column that names the row has a share of 10.
    width: int = 0
    # Only in JSON and workbooks.
    data_only: bool = False
    words: Mapping[str, str] = {}


class Table(NamedTuple):
    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    empty: str = "None."
    # False for content that can change after sign-off with no figure corrected, such as a breach's follow-up.
    fixed: bool = True


class Chart(NamedTuple):
    """Columns, each with its `label`, `text` and `tone`. `top`, `height` and the limit's `line` are percentages."""

    title: str
    note: str
    columns: Sequence[Mapping[str, Any]]
    line: str = ""


class Part(NamedTuple):
    title: str
    # The name of its sheet in a workbook.
    sheet: str
    tables: Sequence[Table]
    lede: str = ""
    charts: Sequence[Chart] = ()


class Summary(NamedTuple):
    """A board pack's first page."""

    status: str
    headline: str
    detail: str
    # Each a name, a value and a remark.
    figures: Sequence[tuple[str, str, str]]
    # Each a heading and a few sentences.
    points: Sequence[tuple[str, Sequence[str]]]
    table: Table
    # Within limits as the book stands, but with a material doubt open.
    in_doubt: bool = False


class Content(NamedTuple):
    parts: Sequence[Part]
    period: str
    summary: Summary | None = None
    warnings: Sequence[str] = ()
    # What its amounts are, if they are not exposure.
    measure: str = ""


class Report(NamedTuple):
    kind: str
    title: str
    # The opening fields of the report's JSON: the lender, dates, rulebook and capital.
    head: Mapping[str, Any]
    period: str
    # The same details in one line, and in full as names and values.
    line: str
    basis: Sequence[tuple[str, str]]
    addon_name: str
    summary: Summary | None
    parts: Sequence[Part]
    relied: Table
    warnings: Sequence[str]


def supplied(value: object) -> object:
    return NOT_SUPPLIED if value is None else value


def tables_of(document: Document) -> list[Document]:
    first = [document["summary"]["table"]] if document["summary"] else []
    return first + [table for part in document["parts"] for table in part["tables"]]


def kind_of(column: Document, row: Row) -> str:
    # Where a minimum has an exposure, it has what is needed, which rounds up like an excess.
    if row.get("is_minimum") and column["kind"] == "money":
        return "excess"
    return str(row.get("unit", "money") if column["kind"] == "figure" else column["kind"])
