"""Confirming a rulebook value that is from a secondary source or is our reading. Figures and marks do not change."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from django.db import transaction

from controls import audit
from controls.access import Actor, Right, require
from controls.errors import Conflict, Invalid
from controls.models import Confirmation, Lender
from controls.queries import settings_of
from norms.rulebook.keys import value_in_words
from norms.rulebook.rules import Rule

STATES = {"confirmed": "Confirmed", "lapsed": "Lapsed", "unconfirmed": "Not confirmed"}


class Standing(NamedTuple):
    """A rule's confirmation state. If it is "lapsed", `record` confirmed a different value of the same key."""

    state: str
    record: Confirmation | None = None


def standings(lender: Lender, rules: Iterable[Rule]) -> dict[str, Standing]:
    """The confirmation state, by key, of each rule that was not read in the regulator's own text."""
    latest = {(each.key, each.fingerprint): each for each in lender.confirmations.all()}
    live = {key: each for key, each in latest.items() if not each.withdrawn}
    of_key = {each.key: each for each in sorted(live.values(), key=lambda each: each.pk)}
    found = {}
    for rule in (rule for rule in rules if rule.mark != "T"):
        if own := live.get((rule.key, rule.fingerprint)):
            found[rule.key] = Standing("confirmed", own)
        else:
            found[rule.key] = Standing("lapsed" if rule.key in of_key else "unconfirmed", of_key.get(rule.key))
    return found


@transaction.atomic
def confirm(
    actor: Actor, lender: Lender, day: date, key: str, fingerprint: str, note: str, withdrawn: bool = False
) -> Confirmation:
    """Confirms the value in force on `day`, or withdraws that. `fingerprint` identifies the value the officer saw."""
    require(actor, Right.CHANGE, lender)
    rule = settings_of(lender, day).load_rulebook().on(day).by_key.get(key)
    if rule is None or rule.mark == "T":
        raise Invalid({"key": "The rulebook has no [S] or [R] value of that name on this date."})
    if not note.strip():
        raise Invalid({"note": "Say why." if withdrawn else "Name the document and paragraph that you compared."})
    if rule.fingerprint != fingerprint:
        raise Conflict("The value or its citation has changed since you read it. Read it again.")
    if withdrawn and standings(lender, [rule])[key].state != "confirmed":
        raise Conflict("This value has no confirmation to withdraw.")
    value = value_in_words(rule.value)
    made = lender.confirmations.create(
        key=key, fingerprint=fingerprint, value=value, note=note.strip(), withdrawn=withdrawn, recorded_by=actor.name
    )
    action = "rule.unconfirmed" if withdrawn else "rule.confirmed"
    audit.record(actor, lender, action, key, after={"value": value, "source": rule.citation}, reason=made.note)
    return made
