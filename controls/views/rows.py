"""A row of the book in words: its values, what changed between two versions, and its history."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.http import Http404
from django.urls import reverse
from django.utils.http import urlencode

from controls.models import FORMS, Settings, Version
from controls.queries import versions_of
from controls.rows import VOCABULARIES
from controls.views.page_context import PageContext
from norms.book import cuts
from norms.book import vocabulary as words
from norms.book.rows import Counterparty, Facility, Snapshot
from norms.book.tags import PREFIX, tag_columns
from norms.rulebook.files import load_shipped, shipped_ids
from notation.printing import long_date
from ui.figures import exact_in_words

HISTORY_SHOWN = 200
ROUTES = {"facilities": "facility", "derivatives": "derivative", "repos": "repo", "limits": "limit"}
ROUTES |= {"memberships": "membership", "counterparties": "party", "capital": "snapshot"}
ROUTES |= {"links": "link", "associates": "associate", "trading": "trading-position", "dealer_days": "dealer-day"}

LABELS = {
    **words.DAILY_FIGURES,
    "duration": "Modified duration, in years",
    "flat": "Takes the flat charge",
    "where": "Counts only",
    "each": "For each",
    "of": "Percent of",
    **{name: name.upper() for name in ("pan", "cin", "lei", "isin")},
    "counterparty_id": "Borrower",
    "facility_id": "Loan account number",
    "hold_reference": "Reservation reference",
    "as_of": "As on",
    "target": "Applies to",
    "debtor_id": "Debtor",
    "from_id": "Borrower",
    "to_id": "Linked to",
    "start": "From",
    "rbi_reference": "RBI’s acceptance",
    "collateral_kind": "Kind of collateral",
    "mtm": "Mark to market",
    "fx_rate": "Exchange rate",
    "sub_sector": "Sub-sector",
    "infra_sector": "Infrastructure sub-sector",
    "addon_percent": "Extra for infrastructure",
    "rulebook_text": "Own rulebook",
    "hold_days": "Days that a reservation lasts",
    "stale_days": "Days before an upload is overdue",
    "refuse_doubtful_holds": "A doubt stops a reservation made by API",
    "require_totp": "Two-step sign-in required",
    "near_percent": "Warn at this share of a limit",
    "check_fully_drawn": "Checks count commitments as drawn",
    "held_by_nofhc": "Held by an NOFHC",
    "non_core": "Has non-core business",
    "cds_market_maker": "Market maker in credit default swaps",
    "npa_since": "NPA since",
    "short_ncd": "Short-term NCD",
}


class Event(NamedTuple):
    what: str
    when: datetime
    who: str
    why: str
    changes: list[tuple[str, str, str]]


def label_of(name: str) -> str:
    if name.startswith(PREFIX):
        own = name.removeprefix(PREFIX)
        # The lender's own "sector" must not be taken for ours.
        return label_of(own) + " (your column)" * (own in (*Facility._fields, "amount", "counterparty"))
    return LABELS.get(name) or name.replace("_", " ").capitalize()


def label_in(row: Any, name: str) -> str:
    if name == "counterparty_id" and isinstance(row, Counterparty):
        return "Customer id"
    return "Counterparty" if name == "counterparty_id" and "trade_id" in row._fields else label_of(name)


def _in_words(name: str, value: Any) -> str:
    match value:
        case bool():
            return "Yes" if value else "No"
        case Decimal() if name == "risk_weight":
            return f"{value.normalize():f}%"
        case Decimal() if name.endswith("percent") or name in ("fx_rate", "leverage", "duration"):
            return f"{value.normalize():f}{'%' * name.endswith('percent')}"
        case Decimal():
            return exact_in_words(value)
        case date():
            return long_date(value)
        case tuple():
            return ", ".join(value)
        case str() if name == "rulebook" and value in shipped_ids():
            return load_shipped(value).title
        case str() if name == "where":
            return cuts.conditions_in_words(value)
        case str() if name == "each" and value:
            return cuts.label_of(cuts.each_of(value))
        case str() if name == "rulebook_text" and value:
            return f"{len(value.splitlines())} lines, SHA-256 {hashlib.sha256(value.encode()).hexdigest()[:12]}"
    return "" if value is None else str(value)


def described(row: Any, defaults: bool = False) -> dict[str, str]:
    """The row's values by label. Values at their default are left out unless `defaults` is set."""
    if row is None:
        return {}
    vocabularies, usual = VOCABULARIES.get(type(row), {}), {} if defaults else row._field_defaults
    found = {
        label_in(row, name): vocabularies[name].get(value, value) if name in vocabularies else _in_words(name, value)
        for name, value in row._asdict().items()
        if name not in ("lines", "stated_in", "source", "tags")
        and (isinstance(row, Settings) or name == "kind" or name not in usual or value != usual[name])
    }
    if isinstance(row, Facility):
        found |= {label_of(column): value for column, value in tag_columns(row.tags).items()}
    for line in row.lines if isinstance(row, Snapshot) else ():
        name = words.CAPITAL_ITEMS[line.item] + (f", due {long_date(line.maturity)}" if line.maturity else "")
        found[name] = (
            f"{found[name]} and {exact_in_words(line.amount)}" if name in found else exact_in_words(line.amount)
        )
    return {name: text for name, text in found.items() if text}


def differences(old: Any, new: Any) -> list[tuple[str, str, str]]:
    """Each label whose value differs, with the old and the new."""
    both = old is not None and new is not None
    return changed_values(described(old, both), described(new, both))


def changed_values(before: Mapping[str, str], after: Mapping[str, str]) -> list[tuple[str, str, str]]:
    pairs = ((name, before.get(name, ""), after.get(name, "")) for name in {**before, **after})
    return [pair for pair in pairs if pair[1] != pair[2]]


def row_url(model: type[Version], ref: str, source: str = "", action: str = "") -> str:
    """A row's own page, or with `action` its form to change or end it."""
    if action:
        url = reverse(f"{action}-record", args=[model.table, ref])
    elif model.table in ROUTES:
        url = reverse(ROUTES[model.table], args=[ref])
    else:
        return ""
    return f"{url}?{urlencode({'source': source})}" if source else url


def version_shown(model: type[Version], viewer: PageContext, ref: str, source: str | None) -> tuple[Any, bool]:
    """The row's version on the viewer's date, or else its latest, and whether it is the version of that date."""
    versions = versions_of(model, viewer.lender, ref, source)
    current = versions.on(viewer.lender, viewer.as_of, viewer.known_at).first()
    version = current or versions.first()
    if version is None:
        raise Http404
    return version, current is not None


def history_of(versions: Iterable[Any]) -> list[Event]:
    """What each change did to the rows of these versions, latest first."""
    found = sorted(versions, key=lambda each: (each.recorded_at, each.valid_from))
    events = []
    for version in found:
        same_row = [each for each in found if (each.ref, each.source) == (version.ref, version.source)]
        if version.recorded_at == version.change.recorded_at:
            events.append(_written(version, same_row))
        if version.superseded_at and not any(
            each.change.recorded_at == version.superseded_at and each.valid_until > version.valid_from
            for each in same_row
        ):
            events.append(_ended(version, same_row))
    return sorted(events, key=lambda event: event.when, reverse=True)


def _written(version: Any, same_row: list[Any]) -> Event:
    earlier = [each for each in same_row if each.recorded_at < version.recorded_at]
    replaced = [each for each in earlier if each.superseded_at == version.recorded_at] or earlier[-1:]
    what = f"{version.noun.capitalize()} {'changed' if earlier else 'added'}"
    since = "" if version.valid_from == date.min else f", from {long_date(version.valid_from)}"
    changes = differences(replaced[0].row if replaced else None, version.row)
    return Event(what + since, version.recorded_at, who_made(version.change), version.change.reason, changes)


def _ended(version: Any, same_row: list[Any]) -> Event:
    change = version.lender.changes.get(recorded_at=version.superseded_at)
    left = [each.valid_until for each in same_row if each.recorded_at == version.superseded_at]
    what = f"{version.noun.capitalize()} " + (f"ended on {long_date(min(left))}" if left else "removed")
    return Event(what, change.recorded_at, who_made(change), change.reason, [])


def who_made(change: Any) -> str:
    return str(change.made_by) + (f", approved by {change.approved_by}" if change.approved_by else "")


def row_history(model: type[Version], viewer: PageContext, ref: str, source: str | None = None) -> list[Event]:
    return history_of(versions_of(model, viewer.lender, ref, source)[:HISTORY_SHOWN])


def version_url(version: Version, action: str = "") -> str:
    return row_url(type(version), version.ref, version.source, action)


def url_of(scope: str, id_: str) -> str:
    return reverse("portfolio-limit" if scope == "portfolio" else scope, args=[id_])


def origin(version: Any) -> str:
    change = version.change
    if load := getattr(change, "load", None):
        place = f", row {version.row_number}" if version.row_number else ""
        return f"Uploaded from {load.source}, with balances as on {long_date(load.as_of)}{place}."
    entered = f"Entered by {who_made(change)}."
    if version.source in (FORMS, ""):
        return entered
    if version.table == "links":
        return f"{entered} The decision lasts until a file from {version.source} changes this link."
    return f"{entered} It lasts until the next upload from {version.source}."
