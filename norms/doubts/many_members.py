"""Look-alikes of many members of a borrower's group, tried all together.

Each may be too small to change the verdict while their sum does. And where even the sum does not, one doubt says so.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from norms.checks.verdict import Answer
from norms.doubts.doubt import Doubt, Supposition
from norms.doubts.retrial import Retrial, with_outcome
from norms.doubts.wording import listed
from norms.errors import CannotCalculate

# Up to this many are only tried one at a time.
FEW = 10


def priced_doubts(
    answer: Answer,
    doubts: Sequence[Doubt],
    borrowers: Collection[str],
    retrial_of: Callable[[Sequence[Doubt]], Retrial],
) -> list[Doubt]:
    """`retrial_of` gives a retrial that has the claims that those doubts need."""
    many = [each for each in doubts if _only_merges(each) and not any(id_ in borrowers for id_ in each.parties)]
    if len(many) <= FEW:
        return list(map(retrial_of(doubts).price, doubts))
    keys = {each.key for each in many}
    rest, together = [each for each in doubts if each.key not in keys], _as_one(many, answer)
    retrial = retrial_of([*rest, together])
    found = list(map(retrial.price, rest))
    with suppress(CannotCalculate):
        together = with_outcome(together, answer, tests := retrial.tests(together.supposing))
        # A merger that replaces one of the groups could bring a higher limit, which would hide the others.
        if not together.material and {each.target[:2] for each in answer.tests} <= {each.target[:2] for each in tests}:
            return [*found, together]
    singly = list(map(retrial_of(many).price, many))
    return [*found, *singly, *[together] * (together.material and not any(each.material for each in singly))]


def _only_merges(doubt: Doubt) -> bool:
    return bool(doubt.supposing.same) and doubt.supposing == Supposition(same=doubt.supposing.same)


def _as_one(doubts: Sequence[Doubt], answer: Answer) -> Doubt:
    members = dict.fromkeys(each.parties[0] for each in doubts)
    names = [answer.tester.ledger.parties.name_of(id_) for id_ in list(members)[:3]]
    return Doubt(
        "identity",
        "duplicates-of-members",
        f"Each is counted separately from a borrower with nearly the same name or id. They include {listed(names)}.",
        "Settle them on the group's page.",
        f"{len(members)} other members of the group are the same borrowers as their look-alikes",
        tuple(dict.fromkeys(id_ for each in doubts for id_ in each.parties)),
        supposing=Supposition(same=tuple(ids for each in doubts for ids in each.supposing.same)),
        grounds=tuple(ground for each in doubts for ground in each.grounds),
    )
