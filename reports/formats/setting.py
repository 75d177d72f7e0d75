"""A report's values as the words and figures of a page, for the screen and for paper alike."""

from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import Any

from norms.book.vocabulary import STATUSES
from norms.doubts.wording import IN_DOUBT
from notation.printing import grouped
from reports.content.common import short_date
from reports.document import NOT_SUPPLIED, Document, Row, kind_of
from ui.figures import exact, in_crore
from ui.templatetags.ui import NOTHING, tone

ROUNDINGS = {"money": ROUND_HALF_UP, "room": ROUND_FLOOR, "excess": ROUND_CEILING, "move": ROUND_HALF_UP}
NUMBERS = (*ROUNDINGS, "percent", "figure", "count", "factor")


def text_of(column: Document, row: Row) -> str:
    value, kind = row.get(column["key"]), kind_of(column, row)
    if value in (None, "", NOT_SUPPLIED):
        return str(value or column["words"].get("", "" if row.get("style") or column["beneath"] else NOTHING))
    if kind == "move":
        return "+" * (Decimal(value) > 0) + in_crore(Decimal(value)) if Decimal(value) else NOTHING
    if kind in ROUNDINGS:
        return in_crore(Decimal(value), ROUNDINGS[kind])
    match kind:
        case "percent":
            return f"{grouped(Decimal(value))}%"
        case "count":
            return grouped(Decimal(value), 0)
        case "date":
            return short_date(date.fromisoformat(value))
        case "status":
            return STATUSES.get(value, "Not calculated")
    return str(column["words"].get(value, value))


def _cell(column: Document, row: Row) -> dict[str, Any]:
    value, kind = row.get(column["key"]), kind_of(column, row)
    if kind == "bar":
        return {"kind": kind, "bar": value, "text": ""}
    cell = {"kind": kind, "text": text_of(column, row), "number": kind in NUMBERS}
    if value == NOT_SUPPLIED:
        return cell | {"kind": "missing"}
    if kind in ROUNDINGS and value:
        short = kind == "room" and Decimal(value) < 0
        return cell | {"value": value, "exact": exact(Decimal(value)), "tone": "bad" if short else ""}
    return cell | {"tone": tone(value)} if kind == "status" and value else cell


def _beneath(table: Document, above: Document, row: Row) -> str:
    texts = (text_of(column, row) for column in table["columns"] if column["beneath"] == above["key"])
    return ". ".join(filter(None, texts))


def set_table(table: Document) -> dict[str, Any]:
    shown = [each for each in table["columns"] if not (each["data_only"] or each["beneath"])]
    # The column that names a row.
    name = next(place for place, each in enumerate(shown) if each["kind"] not in NUMBERS)
    rows = [
        {
            "cells": [_cell(column, row) | {"beneath": _beneath(table, column, row)} for column in shown],
            "style": row.get("style", ""),
            "link": row.get("link"),
        }
        for row in table["rows"]
    ]
    kinds = {kind_of(column, row) for column in shown for row in table["rows"]}
    bars = [row["bar"] for row in table["rows"] if row.get("bar") and row["bar"]["marks"]]
    drawn = {each["kind"] for bar in bars for each in (*bar["bars"], *bar["marks"])}
    return table | {
        "columns": [each | {"number": each["kind"] in NUMBERS} for each in shown],
        "rows": rows,
        "name": name,
        "in_crore": not kinds.isdisjoint(ROUNDINGS),
        "drawn": sorted(drawn | {bar["status"] for bar in bars}),
    }


def set_report(document: Document) -> dict[str, Any]:
    summary = document["summary"]
    return document | {
        "summary": summary
        and summary
        | {
            "tone": tone(IN_DOUBT if summary.get("in_doubt") else summary["status"]),
            "table": set_table(summary["table"]),
        },
        "parts": [part | {"tables": [set_table(each) for each in part["tables"]]} for part in document["parts"]],
        "relied": set_table(document["relied"]),
    }
