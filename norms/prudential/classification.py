"""The asset class of each facility: standard, special mention (SMA), or non-performing (NPA) and for how long."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from operator import attrgetter

import numpy as np

from norms.arithmetic import add_months
from norms.book.asset_quality import is_non_performing, is_special_mention, severity
from norms.book.columns import Coded, together
from norms.book.vocabulary import ASSET_CLASSES, CATEGORY_OF_CLASS
from norms.exposure.measurement import Measurement
from norms.paise import Mask, Places
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.working import Step
from notation.names import plain
from notation.printing import long_date

# A class is held as its place in this list. The last is for a facility that has none.
CLASSES = (*ASSET_CLASSES, "")
SMA, SUBSTANDARD, DOUBTFUL, LOSS, NPI, NO_CLASS = map(
    CLASSES.index, ("sma_0", "substandard", "doubtful_1", "loss", "npi", "")
)
# Dates are held as ordinals, with this for none.
NEVER = date.max.toordinal()
_NOT_LENT_TO = ("bank", "qccp", "ccp")


def days_later(day: date, days: int) -> date:
    return date.fromordinal(min(day.toordinal() + days, NEVER))


def npa_test(overdue_since: date, is_lease: bool, rules: Rules) -> tuple[date, Rule | None]:
    """The first day on which an unpaid due meets the test then in force, with that test."""
    if months := (is_lease and rules.applying("asset.lease_npa_months")) or rules.applying("asset.npa_months"):
        return add_months(overdue_since, months.value), months
    tests = rules.history.get("asset.npa_days", ())
    for test, later in zip(tests, (*tests[1:], None), strict=False):
        day = max(test.start or date.min, days_later(overdue_since, test.value)) if test.value else date.max
        if later is None or day < (later.start or date.min):
            return day, test
    return date.max, None


def ageing_days(npa_date: date, rules: Rules) -> list[date]:
    """The last days on which an NPA is still sub-standard, doubtful 1 and doubtful 2."""
    first = rules["asset.substandard_months"].value
    return [add_months(npa_date, first + more) for more in (0, *rules["asset.doubtful_months"].value)]


def stated_rank(asset_class: str) -> int:
    """The class that a loan system's word stands for. An unknown one is none, and stage 2 need not be overdue."""
    if is_special_mention(asset_class) and "stage" not in plain(asset_class):
        return SMA + severity(asset_class)[1]
    if not (is_bad := is_non_performing(asset_class)):
        return NO_CLASS if is_bad is None else 0
    level, step = severity(asset_class)
    return {4: SUBSTANDARD, 5: DOUBTFUL + max(step - 1, 0), 6: LOSS}[level]


def numbers(cells: Coded[int]) -> Places:
    found = np.array(cells.values, np.intp)
    return np.broadcast_to(found, len(cells)) if len(found) == 1 else found[cells.codes]


class Classification:
    """Classes measured facilities. A borrower's classes are right only if all of its facilities are there."""

    def __init__(self, measured: Measurement) -> None:
        self.measured, self.facilities = measured, (f := measured.facilities)
        self.rules, self.day = measured.measurer.rules, measured.measurer.day
        self._today = self.day.toordinal()
        self.is_lease = f.type.equals("lease")
        self.days_overdue: Places = numbers(
            self._passed(f.overdue_since).map(lambda day: max(self._today - day + 1, 0))
        )
        self.stated = numbers(f.asset_class.map(stated_rank))
        self.is_advance = self._advances()
        self.rank: Places = np.where(self.is_advance, 0, NO_CLASS)
        # The NPA date by the facility's own record, and the one that it takes from its borrower.
        self.own_date = self.npa_date = numbers(Coded.constant(NEVER, len(f)))
        self.has_lapsed = np.zeros(len(f), bool)
        if self.is_advance.any():
            self._mention()
            self._find_own_dates()
        if (self.own_date < NEVER).any():
            self._spread()
            self._age()

    def _passed(self, days: Coded[date | None]) -> Coded[int]:
        """A date that is yet to come is ignored."""
        return days.map(lambda day: day.toordinal() if day and day <= self.day else NEVER)

    def _advances(self) -> Mask:
        f, types = self.facilities, self.rules.value("asset.advances")
        if not types:
            return np.zeros(len(f), bool)
        found = f.type.among(types) | (f.type.equals("bond") & f.unlisted.filled)
        if (is_deposit := f.type.equals("deposit")).any():
            found |= is_deposit & ~self.measured.party_kind.among(_NOT_LENT_TO)
        return found & self.measured.counts

    @cached_property
    def party(self) -> Coded[str]:
        return self.measured.party.map(attrgetter("counterparty_id")).distinct()

    @cached_property
    def category(self) -> Coded[str]:
        pairs = together(self.facilities.loan_category, self.facilities.sensitive)
        return pairs.map(lambda pair: pair[0] or CATEGORY_OF_CLASS.get(pair[1], ""))

    def _least_of_party(self, days: Places) -> Places:
        least, rows = np.full(len(self.party.values), NEVER), (days < NEVER).nonzero()[0]
        np.minimum.at(least, self.party.codes[rows], days[rows])
        return least[self.party.codes]

    def _mention(self) -> None:
        if bands := self.rules.value("asset.sma_days"):
            rows = (self.is_advance & (self.days_overdue > 0)).nonzero()[0]
            self.rank[rows] = SMA + np.searchsorted(bands, self.days_overdue[rows])

    @cached_property
    def test_date(self) -> Places:
        """When each overdue advance meets the test of an NPA, which may be still to come."""
        pairs = together(self.facilities.overdue_since, Coded.flags(self.is_lease))
        days = pairs.map(lambda pair: npa_test(pair[0], pair[1], self.rules)[0].toordinal() if pair[0] else NEVER)
        return np.where(self.is_advance & (self.days_overdue > 0), numbers(days), NEVER)

    def _find_own_dates(self) -> None:
        f = self.facilities
        restructured, recorded = (numbers(self._passed(each)) for each in (f.restructured_on, f.npa_since))
        if (is_recorded := self.is_advance & (recorded < NEVER)).any():
            is_behind = self._least_of_party(self.test_date) < NEVER
            self.has_lapsed = is_recorded & (restructured == NEVER) & ~is_behind
        earliest = np.where(self.test_date <= self._today, self.test_date, NEVER)
        np.minimum(earliest, restructured, out=earliest)
        np.minimum(earliest, recorded, out=earliest, where=~self.has_lapsed)
        np.minimum(earliest, self._today, out=earliest, where=self.is_stated_npa)
        earliest[~self.is_advance] = NEVER
        self.own_date = self.npa_date = earliest

    def _spread(self) -> None:
        of_party = self._least_of_party(self.own_date)
        is_held = self.facilities.type.among(self.rules.value("asset.investments", ())) & self.measured.counts
        is_npi = is_held & ~self.is_advance & (of_party < NEVER)
        self.npa_date = np.where((self.is_advance & ~self.is_lease) | is_npi, of_party, self.own_date)
        self.rank[is_npi] = NPI

    def _age(self) -> None:
        rows = (self.is_advance & (self.npa_date < NEVER)).nonzero()[0]
        days, codes = np.unique(self.npa_date[rows], return_inverse=True)
        passed = [sum(self.day > last for last in ageing_days(date.fromordinal(each), self.rules)) for each in days]
        stated = np.where(self.is_stated_npa[rows], self.stated[rows], 0)
        self.rank[rows] = np.maximum(SUBSTANDARD + np.array(passed, np.intp)[codes], stated)

    @property
    def is_stated_npa(self) -> Mask:
        return (self.stated >= SUBSTANDARD) & (self.stated <= LOSS)

    @cached_property
    def lacks_arrears(self) -> Mask:
        """The advances that the lender classes as special mention, and that are not overdue for long enough."""
        is_worse = (self.rank < self.stated) & (self.stated < SUBSTANDARD)
        return is_worse & bool(self.rules.applying("asset.sma_days"))

    @property
    def is_npa(self) -> Mask:
        return (self.rank >= SUBSTANDARD) & (self.rank <= LOSS)

    @property
    def classes(self) -> Coded[str]:
        return Coded(self.rank, CLASSES)

    @property
    def switches_on(self) -> Mask:
        """The open facilities that have one of the columns with which classes are monitored."""
        f = self.facilities
        columns = (f.overdue_since, f.npa_since, f.restructured_on, f.loan_category, f.project_phase)
        found: Mask = np.logical_or.reduce([f.security_value.given, *(each.filled for each in columns)])
        return found & self.measured.counts & bool(self.rules.applying("asset.advances"))

    def turns_npa_on(self) -> Places:
        """For each performing advance, the day on which it will be an NPA if its borrower pays nothing."""
        coming = np.where(self.is_lease, self.test_date, self._least_of_party(self.test_date))
        return np.where(self.is_advance & ~self.is_npa, coming, NEVER)

    def npa_date_at(self, row: int) -> date | None:
        return None if self.npa_date[row] == NEVER else date.fromordinal(self.npa_date[row])

    def working(self, row: int) -> Iterator[Step]:
        rules, facility, rank = self.rules, self.facilities[row], self.rank[row]
        if rank == NO_CLASS:
            return
        if rank == NPI:
            yield Step("Its issuer has a non-performing advance", None, rules["asset.investments"])
            return
        if facility.overdue_since and (days := self.days_overdue[row]):
            day, test = npa_test(facility.overdue_since, bool(self.is_lease[row]), rules)
            since = f"Overdue since {long_date(facility.overdue_since)}, for {days:,} day{'s' * bool(days > 1)}"
            turn = "which made it an NPA on" if day <= self.day else "so it becomes an NPA on"
            yield Step(f"{since}, {turn} {long_date(day)}", None, test)
        if facility.restructured_on and facility.restructured_on <= self.day:
            yield Step(f"Restructured on {long_date(facility.restructured_on)}", None, rules["asset.restructured"])
        if facility.npa_since and facility.npa_since <= self.day:
            why = "but its borrower has no arrears left" if self.has_lapsed[row] else "and not yet upgraded"
            yield Step(f"An NPA since {long_date(facility.npa_since)}, {why}", None, rules["asset.upgrade"])
        if self.is_stated_npa[row]:
            yield Step(f"Your own records class it as {facility.asset_class}")
        if self.lacks_arrears[row]:
            yield Step(f"Your own records class it as {facility.asset_class}, but give no arrears that old")
        if since_day := self.npa_date_at(row):
            if self.npa_date[row] < self.own_date[row]:
                words = f"Another advance of this borrower became an NPA on {long_date(since_day)}"
                yield Step(words, None, rules["asset.by_borrower"])
            last = ageing_days(since_day, rules)[0]
            words = f"Sub-standard until {long_date(last)}, and doubtful from {long_date(last + timedelta(1))}"
            yield Step(words, None, rules["asset.substandard_months"])
        rule = rules.applying("asset.sma_days") if SMA <= rank < SUBSTANDARD else None
        yield Step(f"Class: {ASSET_CLASSES[CLASSES[rank]]}", None, rule, total=True)
