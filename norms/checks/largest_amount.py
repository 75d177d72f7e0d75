"""The most that fits. Estimates only shorten the search: every amount that decides it is tested in full."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from norms.arithmetic import ONE, PAISA, TOO_LARGE, WIDE, ZERO, floor_paisa, last_where
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.proposals import Proposal
from norms.limits.ceiling_tests import CeilingTest, verdict_of

MOST_ESTIMATES = 5
# Rounding can leave an estimate a few paise out.
_STRIDES = [PAISA * paise for paise in (1, 1, 2, 4, 16, 256)]


def most_that_fits(proposal: Proposal, index: int, tester: CeilingTester) -> Decimal | None:
    """For one item, with the others as proposed. None if there is no bound."""
    search = _Search(proposal, index, tester)
    for estimate in search.estimates():
        search.narrow(estimate)
    for stride in _STRIDES:
        search.narrow(search.low + stride if estimate <= search.low else search.high - stride)
    if search.high == TOO_LARGE and search.fits(TOO_LARGE):
        return None
    return last_where(search.fits, search.low, search.high, PAISA)


class _Search:
    """The answer is at least `low`, and less than `high`."""

    def __init__(self, proposal: Proposal, index: int, tester: CeilingTester) -> None:
        self._proposal, self._index, self._tester, self._item = proposal, index, tester, proposal.items[index]
        self.low, self.high = ZERO, TOO_LARGE
        self._tests: dict[Decimal, list[CeilingTest]] = {}

    def _tests_at(self, amount: Decimal) -> list[CeilingTest]:
        if amount not in self._tests:
            # An amount that fits is usually followed by a paisa more.
            self._tester.expect(item := self._item.at(amount), self._item.at(amount + PAISA))
            self._tests[amount] = self._tester.tests(self._proposal.with_item(self._index, item).items)
        return self._tests[amount]

    def fits(self, amount: Decimal) -> bool:
        return verdict_of(self._tests_at(amount)) == "fits"

    def narrow(self, amount: Decimal) -> None:
        if self.low < amount < self.high:
            self.low, self.high = (amount, self.high) if self.fits(amount) else (self.low, amount)

    def estimates(self) -> Iterator[Decimal]:
        """The amount proposed, and then amounts that are ever nearer the answer. Narrow to each before the next."""
        yield (latest := self._item.amount)
        # Most often a rupee more is a rupee of exposure.
        rise = min((_room(test) for test in self._tests_at(latest) if test.tested), default=TOO_LARGE)
        for _ in range(MOST_ESTIMATES):
            earlier, latest = latest, min(max(latest + rise, self.low + PAISA), self.high - PAISA)
            if not rise or not self.low < latest < self.high:
                return
            yield latest
            if abs(latest - earlier) < ONE:
                return
            rise = _where_room_ends(self._tests_at(latest), self._tests_at(earlier), earlier - latest)


def _room(test: CeilingTest) -> Decimal:
    """What more the proposal could add under one ceiling, or by how much it fails."""
    before, after = test.before, test.after
    if before.headroom < 0:
        return max(after.headroom, before.exposure - after.exposure)
    return after.bounds.top - after.exposure if after.addon_exposure > before.addon_exposure else after.headroom


def _where_room_ends(tests: Sequence[CeilingTest], others: Sequence[CeilingTest], step: Decimal) -> Decimal:
    """The rise in the amount that would first use up a room, given the `others` after a rise of `step`."""
    rooms = {test.identity: _room(test) for test in others}
    pairs = ((_room(test), rooms[test.identity]) for test in tests if test.tested and test.identity in rooms)
    falls = ((room, WIDE.divide(room - other, step)) for room, other in pairs)
    # A limit is rounded down, which hides half a paisa of room on average.
    ends = (WIDE.divide(room + PAISA / 2, fall) for room, fall in falls if fall > 0)
    return floor_paisa(max(-TOO_LARGE, min((TOO_LARGE, *ends))))
