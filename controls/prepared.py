"""Small reads that PostgreSQL plans once for each connection. Planning one costs more than running it."""

from collections.abc import Collection, Mapping
from typing import Any

from django.db import connection
from django.db.models import Model
from psycopg import Cursor

# A kept plan is made without seeing the values, which is safe only while they pick out few rows.
FEW_IDS = 1000


def fetch(sql: str, values: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """The rows of a query whose text is constant. A list among the `values` must be of strings."""
    are_few = all(len(each) <= FEW_IDS for each in values.values() if isinstance(each, list))
    with connection.cursor() as cursor:
        # Django's own cursor writes the values into the text, and turns prepared statements off.
        cursor.cursor = Cursor(driver := connection.connection)
        driver.prepare_threshold = 0 if are_few else None
        try:
            cursor.execute(sql, {name: text_array(v) if isinstance(v, list) else v for name, v in values.items()})
        finally:
            driver.prepare_threshold = None
        return list(cursor.fetchall())


def exists(model: type[Model], where: str, values: Mapping[str, Any]) -> bool:
    """Goes before a query that usually finds nothing, as the ORM takes ten times as long to build one."""
    return bool(fetch(f"SELECT FROM {model._meta.db_table} WHERE {where} LIMIT 1", values))


def text_array(texts: Collection[str]) -> str:
    """A PostgreSQL array literal. The driver is several times slower at making one from a list."""
    escaped = "\0".join(texts).replace("\\", "\\\\").replace('"', '\\"').replace("\0", '","')
    return f'{{"{escaped}"}}' if texts else "{}"
