"""Why a party's or group's headroom moved between two dates.

The earlier position is changed into the later one a step at a time, so the parts add up to the paisa.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.vocabulary import HEADROOMS
from norms.capital.worksheet import capital_on
from norms.errors import CannotCalculate
from norms.exposure.claims import Claim
from norms.exposure.sums import NOTHING, Exposure, Sums, add_sums, sum_claims
from norms.limits.ceilings import Terms
from norms.limits.ledger import Ledger
from norms.limits.positions import Position, judge

PARTS = {
    "lending": "Lending",
    "repayment": "Repayment",
    "regrouping": "Regrouping",
    "capital": "Capital",
    "rules": "Rules and limits",
}


class Movement(NamedTuple):
    before: Position
    after: Position
    # What each of PARTS added to headroom.
    parts: dict[str, Decimal]
    # Each facility or trade whose exposure moved, with the rise; largest first.
    claims: list[tuple[Claim, Decimal]]
    # The names of the members that joined and left.
    joined: list[str]
    left: list[str]
    # The same parts under RBI's limit ("rule") and the Board's ("policy"), for each that applies on both dates.
    parts_under: Mapping[str, dict[str, Decimal]] = {}

    @property
    def changes_under(self) -> dict[str, Decimal]:
        return {source: sum(parts.values(), ZERO) for source, parts in self.parts_under.items()}

    @property
    def change(self) -> Decimal:
        return self.after.headroom - self.before.headroom


def movement(earlier: Ledger, later: Ledger, scope: str, id_: str, earlier_id: str = "") -> Movement:
    """Explains the change in headroom. `earlier_id` is a derived group's id on the earlier date, if different."""
    start, end = _exposure(earlier, scope, earlier_id or id_), _exposure(later, scope, id_)
    everyone = {*start.members, *end.members}
    under_old_rules = Ledger(later.book, earlier.rulebook, later.day, earlier.rules)
    under_old_rules.capital = earlier.capital
    was, now = _by_reference(earlier, everyone), _by_reference(under_old_rules, everyone)
    pairs = {key: (sum_claims(was.get(key, ())), sum_claims(now.get(key, ()))) for key in was.keys() | now.keys()}
    stayed = _sums(under_old_rules, end.members)
    steps = [
        # Those who join bring what they owed on the earlier date; those who leave take what they owe on the later.
        ("regrouping", add_sums(old for old, _ in pairs.values()), earlier.terms),
        (
            "lending",
            add_sums(new if new.exposure > old.exposure else old for old, new in pairs.values()),
            earlier.terms,
        ),
        ("repayment", add_sums(new for _, new in pairs.values()), earlier.terms),
        ("regrouping", stayed, earlier.terms),
        ("capital", stayed, _with_later_capital(earlier, later)),
    ]
    before, after = judge(start, earlier.terms), judge(end, later.terms)
    stages = [
        (part, judge((start if number < 3 else end)._replace(sums=sums), terms))
        for number, (part, sums, terms) in enumerate(steps)
    ]

    def split(headroom_of: Callable[[Position], Decimal | None]) -> dict[str, Decimal]:
        if (level := headroom_of(before)) is None or headroom_of(after) is None:
            return {}
        parts = dict.fromkeys(PARTS, ZERO)
        for part, position in (*stages, ("rules", after)):
            if (headroom := headroom_of(position)) is not None:
                parts[part], level = parts[part] + headroom - level, headroom
        return parts

    rises = [((now.get(key) or was[key])[0], new.exposure - old.exposure) for key, (old, new) in pairs.items()]
    moved = sorted((each for each in rises if each[1]), key=lambda each: (-abs(each[1]), each[0].reference))
    joined, left = (
        sorted(ledger.parties.name_of(id_) for id_ in everyone.difference(without.members))
        for ledger, without in ((later, start), (earlier, end))
    )
    under = {source: found for source in HEADROOMS if (found := split(attrgetter(f"{source}_headroom")))}
    return Movement(before, after, split(attrgetter("headroom")), moved, joined, left, under)


def _exposure(ledger: Ledger, scope: str, id_: str) -> Exposure:
    if scope == "party":
        return ledger.party_exposure(id_, _sums(ledger, [id_]))
    group = ledger.group(id_)
    if group is None:
        return Exposure(scope, id_, id_, (), NOTHING)
    return Exposure(scope, id_, group.name, group.members, _sums(ledger, group.members))


def _claims(ledger: Ledger, ids: Iterable[str]) -> list[Claim]:
    return [claim for party in {*map(ledger.parties.id_of, ids)} for claim in ledger.claims_on(party)]


def _sums(ledger: Ledger, ids: Iterable[str]) -> Sums:
    return sum_claims(_claims(ledger, ids))


def _by_reference(ledger: Ledger, ids: Collection[str]) -> dict[tuple[str, str, str], list[Claim]]:
    found = defaultdict(list)
    for claim in _claims(ledger, ids):
        owner = claim.facility.source if claim.facility else claim.trades[0].counterparty_id
        found[claim.type, owner, claim.reference].append(claim)
    return dict(found)


def _with_later_capital(earlier: Ledger, later: Ledger) -> Terms:
    """Earlier terms with later capital, counted by the earlier rules if possible, so a new method shows as "rules"."""
    capital = later.capital
    with suppress(CannotCalculate):
        capital = capital_on(later.book.capital, earlier.rules, later.day)
    book = earlier.book
    return Terms(earlier.day, earlier.rules, capital, book.limits, book.profile, earlier.parties.id_of, book)
