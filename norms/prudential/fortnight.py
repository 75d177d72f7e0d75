"""A limit on the daily average of a balance over a reporting fortnight."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from norms.arithmetic import WIDE, ZERO, add_months, floor_paisa
from norms.prudential.daily_figures import Figure


def fortnight_of(day: date, split: int) -> tuple[date, date]:
    """Its first day, and the day after its last. The month's first fortnight ends on day `split`."""
    first = day.replace(day=1)
    second = first + timedelta(split)
    return (first, second) if day < second else (second, add_months(first, 1))


@dataclass(frozen=True)
class Fortnight:
    until: date
    # The balance of each day so far, holidays and today included.
    balances: tuple[Figure, ...]
    limit: Decimal

    @property
    def start(self) -> date:
        return self.balances[0].day

    @property
    def last_day(self) -> date:
        return self.until - timedelta(1)

    @property
    def days(self) -> int:
        return (self.until - self.start).days

    @property
    def days_left(self) -> int:
        return self.days - len(self.balances)

    @property
    def balance(self) -> Decimal:
        return self.balances[-1].amount

    @property
    def so_far(self) -> Decimal:
        return sum((each.amount for each in self.balances), ZERO)

    @property
    def used(self) -> Decimal:
        """The average if the balance were nil from tomorrow. Once that is over the limit, nothing can cure it."""
        return self._averaged(self.so_far)

    @property
    def projected(self) -> Decimal:
        """The average if today's balance stays to the end."""
        return self._averaged(self.so_far + self.balance * self.days_left)

    @property
    def room(self) -> Decimal | None:
        """The balance that can be kept on each remaining day. None on the last day."""
        left = max(ZERO, self.limit * self.days - self.so_far)
        return floor_paisa(WIDE.divide(left, self.days_left)) if self.days_left else None

    @property
    def is_heading_over(self) -> bool:
        """Whether today's balance would break a limit that can still be kept."""
        return self.used <= self.limit < self.projected

    @property
    def over_on(self) -> date | None:
        """The day on which today's balance would put the limit past curing."""
        if not self.is_heading_over:
            return None
        return self.balances[-1].day + timedelta(int((self.limit * self.days - self.so_far) // self.balance) + 1)

    def _averaged(self, total: Decimal) -> Decimal:
        return ZERO - floor_paisa(WIDE.divide(-total, self.days))
