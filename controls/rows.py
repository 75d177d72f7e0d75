"""The calculation's rows: their words, and their JSON for approvals, holds and the audit trail."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from norms.book import vocabulary as words
from norms.book.rows import Associate, CapitalLine, Counterparty, Derivative, Facility, Limit, Link, Repo, Snapshot

# The columns whose values are words of a vocabulary.
VOCABULARIES: dict[type, dict[str, Mapping[str, str]]] = {
    Facility: {
        "type": words.FACILITY_TYPES,
        "commitment": words.COMMITMENTS,
        "status": words.FACILITY_STATUSES,
        "cover": words.COVERS,
        "sensitive": words.SENSITIVE_CLASSES,
        "sensitive_line": words.SENSITIVE_LINES,
        "sector_head": words.SECTOR_HEADS,
        "loan_category": words.LOAN_CATEGORIES,
        "project_phase": words.PROJECT_PHASES,
        "insurance_stake": words.INSURANCE_STAKES,
    },
    Counterparty: {
        "kind": words.PARTY_KINDS,
        "relation": words.RELATIONS,
        "related_party": words.YES_OR_NO,
        "public_sector": words.YES_OR_NO,
    },
    Link: {"kind": words.LINK_KINDS, "status": words.LINK_STATUSES},
    Associate: {"role": words.ASSOCIATE_ROLES},
    Limit: {"kind": words.LIMIT_KINDS, "scope": words.LIMIT_SCOPES, "of": words.LIMIT_BASES},
    Snapshot: {"status": words.CAPITAL_STATUSES},
    CapitalLine: {"item": words.CAPITAL_ITEMS},
    Derivative: {"kind": words.DERIVATIVE_KINDS, "collateral_kind": words.COLLATERAL_KINDS},
    Repo: {"side": words.REPO_SIDES, "security_class": words.SECURITY_CLASSES},
}
_hints = cache(get_type_hints)


def to_json(value: Any) -> Any:
    if value is None or type(value) is str:
        return value
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: to_json(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(each) for each in value]
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value if isinstance(value, str | int) else str(value)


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
