"""The duration ladder: the sensitivities in each time band, and what is disallowed of those that are matched."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from norms.arithmetic import HUNDRED, WIDE, ZERO, round_paisa
from norms.book.rows import TradingPosition
from norms.rulebook.rules import Rules

# The zones are set against one another in this order.
ZONE_PAIRS = ((1, 2), (2, 3), (1, 3))


class Match(NamedTuple):
    """Long sensitivities against short ones, both as positive amounts, unrounded."""

    label: str
    long: Decimal
    short: Decimal
    # The share of what is matched that is charged.
    percent: Decimal

    @property
    def matched(self) -> Decimal:
        return min(self.long, self.short)

    @property
    def net(self) -> Decimal:
        return WIDE.subtract(self.long, self.short)

    @property
    def disallowed(self) -> Decimal:
        return WIDE.multiply(self.matched, self.percent / HUNDRED)


class Band(NamedTuple):
    zone: int
    # The assumed change in yield, in percent.
    change: Decimal
    # The market value of its long positions and of its short ones.
    long_value: Decimal
    short_value: Decimal
    match: Match


class Ladder(NamedTuple):
    bands: Sequence[Band]
    # Within each zone, and then between the zones.
    horizontal_steps: Sequence[Match]
    net: Decimal
    vertical: Decimal
    horizontal: Decimal


def _band_names(ends: Sequence[int]) -> list[str]:
    def name(start: int, end: int) -> str:
        if start and not start % 12 and not end % 12:
            return f"{start // 12} to {end // 12} years"
        return f"{start} to {end} month{'s' * (end > 1)}"

    last = f"Over {ends[-1]} months" if ends[-1] % 12 else f"Over {ends[-1] // 12} years"
    return [*map(name, (0, *ends), ends), last]


def ladder_of(positions: Iterable[TradingPosition], rules: Rules) -> Ladder:
    with localcontext(WIDE):
        bands = list(_bands(positions, rules))
        within = [
            _matching(f"Within zone {zone}", [band.match.net for band in bands if band.zone == zone], percent)
            for zone, percent in enumerate(rules["market.within_zones"].value, 1)
        ]
        steps = [*within, *_between_zones(within, rules)]
        net = abs(sum((each.net for each in within), ZERO))
        vertical = sum((band.match.disallowed for band in bands), ZERO)
        horizontal = sum((each.disallowed for each in steps), ZERO)
        return Ladder(bands, steps, *map(round_paisa, (net, vertical, horizontal)))


def _netted(positions: Iterable[TradingPosition]) -> Iterator[tuple[Decimal, Decimal]]:
    """Each duration with its market value, once the rows of one security have been netted."""
    alike: defaultdict[tuple[Decimal, str], Decimal] = defaultdict(Decimal)
    for row in positions:
        if row.duration is not None and row.isin:
            alike[row.duration, row.isin] += row.market_value
        elif row.duration is not None:
            yield row.duration, row.market_value
    yield from ((duration, value) for (duration, _), value in alike.items())


def _bands(positions: Iterable[TradingPosition], rules: Rules) -> Iterator[Band]:
    ends, zone_ends = rules["market.band_months"].value, rules["market.zone_months"].value
    slotted: defaultdict[int, list[tuple[Decimal, Decimal]]] = defaultdict(list)
    for duration, value in _netted(positions):
        # A band includes its upper end.
        slotted[bisect_left(ends, duration * 12)].append((duration, value))
    for at, (name, change) in enumerate(zip(_band_names(ends), rules["market.yield_changes"].value, strict=True)):
        zone = 1 + (bisect_left(zone_ends, ends[at]) if at < len(ends) else len(zone_ends))
        values = _matching(name, [value for _, value in slotted[at]], ZERO)
        sensitivities = [value * duration * change / HUNDRED for duration, value in slotted[at]]
        match = _matching(name, sensitivities, rules["market.vertical"].value)
        yield Band(zone, change, values.long, values.short, match)


def _matching(label: str, amounts: Sequence[Decimal], percent: Decimal) -> Match:
    long, short = (sum((abs(each) for each in amounts if each * sign > 0), ZERO) for sign in (1, -1))
    return Match(label, long, short, percent)


def _between_zones(zones: Sequence[Match], rules: Rules) -> Iterator[Match]:
    """What one pair of zones matches is no longer there for the next pair."""
    left = {number: zone.net for number, zone in enumerate(zones, 1)}
    for pair, percent in zip(ZONE_PAIRS, rules["market.between_zones"].value, strict=True):
        yield (match := _matching(f"Between zones {pair[0]} and {pair[1]}", [left[each] for each in pair], percent))
        for each in pair:
            left[each] -= match.matched.copy_sign(left[each])
