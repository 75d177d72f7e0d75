"""The calculation's rows as JSON and back, for approvals, holds and the audit trail."""

from datetime import date
from decimal import Decimal
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

_hints = cache(get_type_hints)


def to_json(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: to_json(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(each) for each in value]
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value if value is None or isinstance(value, str | int) else str(value)


def from_json(kind: Any, value: Any) -> Any:
    """A field that the JSON lacks takes its default, so what an earlier release stored still reads."""
    if value is None:
        return None
    if isinstance(kind, UnionType):
        return from_json(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        return tuple(from_json(get_args(kind)[0], each) for each in value)
    if hasattr(kind, "_fields"):
        return kind(**{name: from_json(_hints(kind)[name], each) for name, each in value.items()})
    return date.fromisoformat(value) if kind is date else kind(value)
