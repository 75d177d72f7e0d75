"""The soak's invented book, in crore, and the limits on it, worked out here with none of the product's code."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from random import Random
from typing import NamedTuple

CRORE = 10**7
TIER1 = 1000
# A middle-layer NBFC may lend 25% of Tier 1 to one borrower, and 40% to one group.
PARTY_LIMIT, GROUP_LIMIT = 250, 400
# A1 is near the limit on one borrower, and both groups are near the limit on a group.
USUAL = {"A1": 210, "A2": 50, "A3": 50, "B1": 110, "B2": 110, "B3": 110}


class Event(NamedTuple):
    """One entry of a lender's audit trail. `name` is a hold's reference, or a load's serial number."""

    action: str
    name: str


class Wanted(NamedTuple):
    party: str
    crore: int


def group_of(party: str) -> str:
    return party[0]


def drawn(random: Random) -> dict[str, int]:
    return {party: usual + random.randint(-usual // 20, usual // 20) for party, usual in USUAL.items()}


def as_csv(outstanding: Mapping[str, int]) -> str:
    rows = (f"F-{party},{party},term_loan,{crore * CRORE},{group_of(party)}\n" for party, crore in outstanding.items())
    return "facility_id,counterparty_id,type,outstanding,group\n" + "".join(rows)


def overshoots(
    events: Iterable[Event], loads: Mapping[str, Mapping[str, int]], holds: Mapping[str, Wanted]
) -> Iterator[str]:
    """Replays the trail, and names each hold that took its borrower or group over a limit when it was placed."""
    outstanding, held = Counter[str](), Counter[str]()
    for action, name in events:
        if action == "load.stored":
            outstanding = Counter(loads[name])
        elif action == "hold.released":
            held[holds[name].party] -= holds[name].crore
        elif action == "hold.placed":
            party, crore = holds[name]
            held[party] += crore
            exposure = outstanding + held
            in_group = sum(amount for each, amount in exposure.items() if group_of(each) == group_of(party))
            if exposure[party] > PARTY_LIMIT or in_group > GROUP_LIMIT:
                yield f"{name} took {party} to {exposure[party]} crore, and its group to {in_group}."
