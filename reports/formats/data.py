"""A report as JSON. Its SHA-256 is the report's hash."""

import hashlib
import json
from typing import Any

from reports.document import ROWS, Document, Row, tables_of


def rows_of(table: Document) -> list[Row]:
    """The rows, without the keys that only control their layout on a page."""
    keys = [column["key"] for column in table["columns"] if column["kind"] != "bar"]
    if any(column["kind"] == "figure" for column in table["columns"]):
        keys.append("unit")
    return [{key: row.get(key) for key in keys} for row in table["rows"]]


def as_data(document: Document) -> dict[str, Any]:
    tables, summary = tables_of(document), document["summary"]
    first_page = summary and {
        **{key: summary[key] for key in ("status", "headline", "detail")},
        "points": dict(summary["points"]),
    }
    notes = {each["key"]: f"{'' if each['rows'] else each['empty']} {each['note']}".strip() for each in tables}
    sections = {table["key"]: rows_of(table) for table in tables}
    return {
        "report": document["kind"],
        **document["head"],
        **({"summary": first_page} if summary else {}),
        **({ROWS: sections.pop(ROWS)} if ROWS in sections else {}),
        "sections": sections,
        "remarks": {key: note for key, note in notes.items() if note},
        "rules_relied_on": rows_of(document["relied"]),
        "warnings": document["warnings"],
    }


def as_json(document: Document) -> bytes:
    return (json.dumps(as_data(document), ensure_ascii=False, indent=2) + "\n").encode()


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def hash_of(document: Document) -> str:
    return sha256(as_json(document))
