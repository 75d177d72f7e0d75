"""Confirming a rulebook value that is from a secondary source or is our reading. Figures and marks do not change."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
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
from norms.rulebook.values import PortfolioRule

STATES = {"confirmed": "Confirmed", "lapsed": "Lapsed", "unconfirmed": "Not confirmed"}


class Standing(NamedTuple):
    """A rule's confirmation state. If it is "lapsed", `record` confirmed a different value of the same key."""

    state: str
    record: Confirmation | None = None


def standings(lender: Lender, rules: Iterable[Rule]) -> dict[str, Standing]:
    """The confirmation state, by key, of each rule that is confirmed or was not read in the regulator's own text."""
    records = defaultdict(list)
    for record in lender.confirmations.all():
        records[record.key].append(record)
    found = {rule: _standing(rule, records[rule.key]) for rule in rules}
    return {rule.key: each for rule, each in found.items() if rule.mark != "T" or each.state == "confirmed"}


def _standing(rule: Rule, oldest_first: Sequence[Confirmation]) -> Standing:
    own = [each for each in oldest_first if _is_of(each, rule)]
    if own and not own[-1].withdrawn:
        return Standing("confirmed", own[-1])
    others = {each.value: each for each in oldest_first if each not in own}.values()
    lapsed = max((each for each in others if not each.withdrawn), key=lambda each: each.pk, default=None)
    return Standing("lapsed" if lapsed else "unconfirmed", lapsed)


def _is_of(record: Confirmation, rule: Rule) -> bool:
    """Whether the record is of this value, whatever was cited for it then."""
    if record.fingerprint in (rule.fingerprint, rule.cited_fingerprint):
        return True
    # The words of a portfolio limit give its size, and not what it counts.
    return not isinstance(rule.value, PortfolioRule) and record.value == value_in_words(rule.value)


@transaction.atomic
def confirm(
    actor: Actor, lender: Lender, day: date, key: str, fingerprint: str, note: str, withdrawn: bool = False
) -> Confirmation:
    """Confirms the value in force on `day`, or withdraws that. `fingerprint` identifies the value the officer saw."""
    require(actor, Right.CHANGE, lender)
    rule = settings_of(lender, day).load_rulebook().on(day).by_key.get(key)
    if rule is None or (rule.mark == "T" and not withdrawn):
        raise Invalid({"key": "The rulebook has no [S] or [R] value of that name on this date."})
    if not note.strip():
        raise Invalid({"note": "Say why." if withdrawn else "Name the document and paragraph that you compared."})
    if rule.fingerprint != fingerprint:
        raise Conflict("The value has changed since you read it. Read it again.")
    if withdrawn and _standing(rule, list(lender.confirmations.filter(key=key))).state != "confirmed":
        raise Conflict("This value has no confirmation to withdraw.")
    value = value_in_words(rule.value)
    made = lender.confirmations.create(
        key=key, fingerprint=fingerprint, value=value, note=note.strip(), withdrawn=withdrawn, recorded_by=actor.name
    )
    action = "rule.unconfirmed" if withdrawn else "rule.confirmed"
    audit.record(actor, lender, action, key, after={"value": value, "source": rule.citation}, reason=made.note)
    return made
