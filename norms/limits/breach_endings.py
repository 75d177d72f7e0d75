"""Why a breach closed. It was cured only if exposure fell or the limit rose."""

from dataclasses import replace
from typing import NamedTuple

from norms.book.vocabulary import FORMER_PREFIX
from norms.exposure.book_totals import Totals
from norms.exposure.sums import Sums, sum_claims
from norms.limits.ceilings import Bounds, Terms
from norms.limits.ledger import Ledger
from norms.limits.portfolio import assess_portfolio
from norms.limits.succession import heirs
from norms.prudential.funding import AVERAGED, fortnight_under

ENDINGS = {
    "cured": "Cured",
    "merged": "Merged",
    "regrouped": "Regrouped",
    "corrected": "Corrected",
    "corrected_rule": "Rule corrected",
    "limit_ended": "Limit ended",
    "unknown": "Not known",
}
_IN_WORDS = {
    "cured": "it was within the limit again",
    "regrouped": "it was regrouped, and what used to count together would still be over the limit",
    "corrected": "the book was corrected, with no repayment",
    "corrected_rule": "an upgrade corrected a rule, with no repayment",
    "limit_ended": "the limit stopped applying",
    "unknown": "limits could no longer be calculated",
}


class Ending(NamedTuple):
    kind: str = "cured"
    # The name of the party or group that the breaching one was merged into.
    into: str = ""
    # Why the limit stopped applying, where more can be said than that it did.
    because: str = ""

    @property
    def label(self) -> str:
        return {"merged": f"Merged into {self.into}", "unknown": "No limit known"}.get(self.kind, ENDINGS[self.kind])

    @property
    def in_words(self) -> str:
        """The ending as a clause that follows "On that day"."""
        return f"it became part of {self.into}" if self.kind == "merged" else self.because or _IN_WORDS[self.kind]


def ending_of(scope: str, id_: str, source: str, measure: str, eve: Ledger, day: Ledger) -> Ending:
    """Why a party's or group's breach ended. `eve` is its last day over the ceiling, and `day` is the next."""
    if taken_by := heirs(scope, id_, day):
        return Ending("merged", " and ".join(heir.name for heir in taken_by))
    members = _members(scope, id_, eve)
    figures = _sums_as_before(members, eve, day).within(measure, scope)
    old, new = (_bounds(each.terms, scope, id_, members, source, measure) for each in (eve, day))
    if old and not old.against(*figures).is_exceeded:
        return Ending()
    if not new or (source == "policy" and _is_named(eve, scope, id_, members) > _is_named(day, scope, id_, members)):
        return Ending("limit_ended")
    if not new.against(*figures).is_exceeded:
        return Ending()
    return Ending("corrected" if members == _members(scope, id_, day) else "regrouped")


def ending_of_portfolio_limit(
    id_: str, totals_on_eve: Totals, totals_as_before: Totals, terms: Terms, terms_on_eve: Terms | None = None
) -> Ending:
    """`totals_as_before` are the closing day's totals, with each facility classed as it was the day before."""
    if id_ in AVERAGED and (fortnight := fortnight_under(id_, terms)) and fortnight.start == terms.day:
        return Ending("limit_ended", because="a new fortnight began, with an average of its own")
    sides = (totals_on_eve, terms_on_eve or terms), (totals_on_eve, terms), (totals_as_before, terms)
    was, eve, day = (next((each for each in assess_portfolio(*side) if each.id == id_), None) for side in sides)
    # The name may have passed to a limit that counts something else.
    if not eve or not eve.ceiling or (was and was.key != eve.key):
        return Ending("limit_ended")
    return Ending("corrected" if day and day.ceiling and day.ceiling.is_exceeded else "cured")


def _members(scope: str, id_: str, ledger: Ledger) -> tuple[str, ...]:
    if scope == "party":
        return ledger.parties.ids_of(id_)
    return group.members if (group := ledger.group(id_)) else ()


def _sums_as_before(members: tuple[str, ...], eve: Ledger, day: Ledger) -> Sums:
    """Sums the balances of `day`, using the borrowers' records and the facilities' owners from `eve`."""
    owners = {(each.source, each.facility_id): each.counterparty_id for each in eve.book.facilities}
    facilities = [
        each._replace(counterparty_id=owners.get((each.source, each.facility_id), each.counterparty_id))
        for each in day.book.facilities
    ]
    records = list({**day.parties.records, **eve.parties.records}.values())
    ledger = Ledger(replace(day.book, facilities=facilities, counterparties=records), day.rulebook, day.day)
    return sum_claims(claim for party in set(map(ledger.parties.id_of, members)) for claim in ledger.claims_on(party))


def _bounds(terms: Terms, scope: str, id_: str, members: tuple[str, ...], source: str, measure: str) -> Bounds | None:
    found = (each for each in terms.bounds(scope, id_, members) if each[:2] == (source, measure) and each.binding)
    return next(found, None)


def _is_named(ledger: Ledger, scope: str, id_: str, members: tuple[str, ...]) -> bool:
    rows = ledger.terms.rows_naming(scope, id_.removeprefix(FORMER_PREFIX), members)
    return any(row.kind == "policy" for row in rows)
