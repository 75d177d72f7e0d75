"""An audit entry as an auditor reads it: its action, and its values before and after."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from accounts.forms import ROLE_NAMES
from controls.edits import edits_from
from controls.models import AuditEntry, Version
from controls.rows import from_json
from controls.views.rows import changed_values, differences, label_of
from notation.printing import long_date
from ui.figures import exact_in_words

SUBJECTS = {
    "approval": "Request",
    "capital": "Capital figures",
    "hold": "Reservation",
    "installation": "Headroom",
    "load": "Upload",
    "rule": "Rulebook value",
    "token": "API token",
}
# Any other action reads as its subject and its verb, such as "Reservation extended".
ACTIONS = {
    "alerts.chosen": "Alert choices changed",
    "approval.requested": "Sent for approval",
    "approval.void": "Request lapsed",
    "gleif.loaded": "List of parent companies uploaded",
    "hold.doubt_accepted": "Headroom reserved despite a doubt",
    "hold.matched": "Reservation matched to a loan",
    "hold.placed": "Headroom reserved",
    "hold.refused_over_doubt": "Reservation refused over a doubt",
    "lender.pan": "Lender’s PAN recorded",
    "lender.second_approval": "Maker and checker switched on or off",
    "referral.made": "Referred to the Board",
    "referral.resolved": "Board’s approval recorded",
    "referral.declined": "Board’s refusal recorded",
    "report.cleared": "Signed report agrees with the book again",
    "report.flagged": "Signed report no longer agrees with the book",
    "report.signed": "Report signed off",
    "rule.corrected": "Rules corrected by an upgrade",
    "rule.unconfirmed": "Confirmation of a rulebook value withdrawn",
    "suggestion.rebutted": "Marked as not connected",
    "user.address_changed": "Email address changed",
    "user.changed": "User’s roles or lenders changed",
    "user.invitation_accepted": "Invitation accepted",
    "user.password_changed": "Password changed",
    "user.password_reset": "Password reset",
    "user.provider_unlinked": "Company account unlinked",
    "user.recovery_codes_replaced": "Recovery codes replaced",
    "user.sign_in_failed": "Sign-in failed",
    "user.signed_in": "Signed in",
    "user.two_step_added": "Two-step sign-in turned on",
    "user.two_step_removed": "Two-step sign-in turned off",
    "user.two_step_reset": "Two-step sign-in reset",
}
# What an entry's value is, where the value has no name of its own.
VALUE_NAMES = {"hold.reduced": "amount", "hold.extended": "expires_on", "lender.second_approval": "maker_and_checker"}
_AMOUNTS = {"amount", "outstanding", "sanctioned", "disbursed", "undrawn", "notional", "mtm", "cash", "cash_margin"}
_AMOUNTS |= {"cover_amount", "provision", "collateral", "security_value"}


def _tables() -> dict[str, type[Version]]:
    return {model.table: model for model in Version.__subclasses__()}


def action_in_words(action: str) -> str:
    subject, _, verb = action.partition(".")
    noun = SUBJECTS.get(subject) or (_tables()[subject].noun if subject in _tables() else subject).capitalize()
    return ACTIONS.get(action) or f"{noun} {verb}".replace("_", " ").strip()


def entry_changes(found: AuditEntry) -> list[tuple[str, str, str]]:
    """Each value's name, with what it was and what it became."""
    # An entry is never rewritten, so one from an earlier release may no longer have the shape of today's rows.
    with suppress(KeyError, TypeError, ValueError, ArithmeticError):
        if model := _tables().get(found.action.partition(".")[0]):
            return differences(from_json(model.row_type, found.before), from_json(model.row_type, found.after))
        if found.action == "approval.requested" and isinstance(found.after, list):
            return list(_requested(found.after))
    name = VALUE_NAMES.get(found.action, "value")
    return changed_values(
        *(_flat(each if isinstance(each, dict) else {name: each}) for each in (found.before, found.after))
    )


def _requested(payload: list[Any]) -> Iterator[tuple[str, str, str]]:
    for edit in edits_from(payload):
        yield "Request", "", f"{edit.title}, from {long_date(edit.effective)}"
        yield from differences(edit.old, edit.new)


def _flat(value: Any, path: str = "", key: str = "") -> dict[str, str]:
    if isinstance(value, dict):
        parts = [(label_of(name), name, each) for name, each in value.items()]
    elif isinstance(value, list) and any(isinstance(each, dict | list) for each in value):
        parts = [(str(number), key, each) for number, each in enumerate(value, 1)]
    else:
        return {path: ", ".join(_in_words(key, each) for each in (value if isinstance(value, list) else [value]))}
    found = (_flat(each, f"{path} · {label}" if path else label, name) for label, name, each in parts)
    return {name: text for part in found for name, text in part.items()}


def _in_words(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    text = "" if value is None else str(value)
    if key in _AMOUNTS and re.fullmatch(r"-?\d+(\.\d+)?", text):
        return exact_in_words(Decimal(text))
    return ROLE_NAMES.get(text, text) if key == "roles" else with_dates_in_words(text)


def with_dates_in_words(text: str) -> str:
    def spelt(found: re.Match[str]) -> str:
        try:
            return long_date(date.fromisoformat(found[0]))
        except ValueError:
            return found[0]

    return re.sub(r"(?<!\S)\d{4}-\d\d-\d\d(?![^\s,])", spelt, text)
