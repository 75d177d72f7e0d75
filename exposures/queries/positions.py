"""Positions on any date, from the exposures that the worker has stored."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, overload

from django.db.models import Count, Min, Q, QuerySet

from controls.models import Change, Lender
from exposures.models import ExposureSpan, Pending, Standing
from exposures.queries.book import ledgers, terms_on
from exposures.queries.totals import stored_totals
from norms.arithmetic import ZERO
from norms.assessment import book_warnings
from norms.exposure.book_totals import Totals, add_up
from norms.exposure.sums import Exposure, Exposures, Sums
from norms.limits.ceilings import Terms
from norms.limits.portfolio import PortfolioPosition, assess_portfolio
from norms.limits.positions import FLAGGED, STATUS_RANK, Position, judge, worst_first
from notation.dates import today_in_india

# Each order as Standing's columns, and as the same key on a Position. "-" before the name reverses it.
ORDERS: dict[str, tuple[list[str], Callable[[Position], Any]]] = {
    "status": (["rank", "-utilisation"], lambda each: worst_first(each)[:2]),
    "utilisation": (["utilisation"], lambda each: each.utilisation),
    "exposure": (["exposure"], lambda each: each.sums.exposure),
    "headroom": (["headroom"], lambda each: each.headroom),
    "name": (["name"], lambda each: each.name),
}


def exposures_in(spans: QuerySet[ExposureSpan]) -> Iterator[Exposure]:
    columns = ("target__scope", "target__code", "name", "members", *Sums._fields)
    for scope, code, name, members, *sums in spans.filter(gross__gt=0).values_list(*columns).iterator(5000):
        yield Exposure(scope, code, name, tuple(members), Sums._make(sums))


def spans_on(lender: Lender, day: date) -> QuerySet[ExposureSpan]:
    return ExposureSpan.objects.filter(lender=lender, valid_from__lte=day, valid_until__gt=day)


def waiting_since(lender: Lender) -> datetime | None:
    """When the oldest change that a worker has yet to take up was made; None when the figures are current."""
    due = Pending.objects.filter(lender=lender, since__lte=today_in_india())
    oldest: datetime | None = due.aggregate(oldest=Min("recorded_at"))["oldest"]
    return oldest


def is_waiting(lender: Lender) -> bool:
    return Pending.objects.filter(lender=lender, since__lte=today_in_india()).exists()


def learnt_after(lender: Lender, day: date) -> QuerySet[Change]:
    """Changes recorded after a day that reach back to it, latest first."""
    late = Change.objects.filter(lender=lender, backdating__since__lte=day, recorded_at__date__gt=day)
    return late.select_related("load").order_by("-pk")


@dataclass(frozen=True)
class Figures:
    """A lender's figures on one date. `terms`, and whatever uses it, raises CannotCalculate if there are no terms.

    Figures for a future date, or for the past "as known then", are not stored, so they are worked out from the whole
    book. `afresh` forces that for any date.
    """

    lender: Lender
    day: date
    known_at: datetime | None = None
    afresh: bool = False

    @cached_property
    def terms(self) -> Terms:
        return terms_on(self.lender, self.day, self.known_at)

    @cached_property
    def totals(self) -> Totals:
        return self._fresh[1] if self._is_unstored else stored_totals(self.lender, self.day)

    @cached_property
    def portfolio(self) -> list[PortfolioPosition]:
        return assess_portfolio(self.totals, self.terms)

    @property
    def warnings(self) -> list[str]:
        return list(book_warnings(self.terms, self.totals))

    def exposures(self, at_least: Decimal = ZERO) -> Iterable[Exposure]:
        """Every party and group with this much exposure, in no order."""
        if self._is_unstored:
            return self._fresh[0].at_least(at_least)
        spans = spans_on(self.lender, self.day)
        return exposures_in(spans.filter(exposure__gte=at_least).order_by("-exposure") if at_least else spans)

    def positions(
        self,
        scope: str = "",
        statuses: Collection[str] = (),
        q: str = "",
        order: str = "status",
        ids: Collection[str] | None = None,
    ) -> Sequence[Position]:
        """Matching positions. Today's are counted and sliced in the database, so slice before reading a large book."""
        columns, key = ORDERS[order.removeprefix("-")]
        backwards = order.startswith("-")
        if self._is_today:
            found = Standing.objects.filter(lender=self.lender, scope__in=[scope] if scope else ["party", "group"])
            found = found.filter(rank__in=[STATUS_RANK[each] for each in statuses]) if statuses else found
            found = found.filter(Q(name__icontains=q) | Q(code__icontains=q)) if q else found
            found = found if ids is None else found.filter(code__in=ids)
            flipped = [each[1:] if each[0] == "-" else f"-{each}" for each in columns]
            ordered = found.order_by(*(flipped if backwards else columns), "scope", "code")
            return _Ranked(ordered.values_list("target", "scope", "code"), self)
        if order == "-exposure" and not (self._is_unstored or statuses or q) and ids is None:
            spans = spans_on(self.lender, self.day).filter(gross__gt=0, **({"target__scope": scope} if scope else {}))
            keys = ("target__scope", "target__code")
            return _Ranked(spans.order_by("-exposure", *keys).values_list("target", *keys), self)
        wanted = (
            each
            for each in (self._flagged if statuses and "within" not in statuses else self._judged)
            if scope in ("", each.scope)
            and (not statuses or each.status in statuses)
            and (q.upper() in each.name.upper() or q.upper() in each.id.upper())
            and (ids is None or each.id in ids)
        )
        return sorted(wanted, key=key, reverse=backwards)

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many parties and groups have each status other than "within"."""
        if not self._is_today:
            return {status: sum(each.status == status for each in self._flagged) for status in FLAGGED}
        flagged = Standing.objects.filter(lender=self.lender, rank__lt=STATUS_RANK["within"]).exclude(scope="portfolio")
        by_rank = dict(flagged.values_list("rank").annotate(Count("rank")))
        return {status: by_rank.get(STATUS_RANK[status], 0) for status in FLAGGED}

    @property
    def _is_unstored(self) -> bool:
        return self.afresh or self.known_at is not None or self.day > today_in_india()

    @property
    def _is_today(self) -> bool:
        return not self._is_unstored and self.day == today_in_india()

    @cached_property
    def _fresh(self) -> tuple[Exposures, Totals]:
        exposures, totals = [], []
        for ledger, ids in ledgers(self.lender, self.day, self.known_at):
            measured = ledger.measure()
            exposures.append(ledger.exposures(measured.sums, ids))
            totals.append(measured.totals(ids))
        return Exposures.joining(exposures), add_up(totals)

    @cached_property
    def _judged(self) -> list[Position]:
        return self._judge(ZERO)

    @cached_property
    def _flagged(self) -> list[Position]:
        """Every position that is near or over a limit, and a few that are not."""
        return self._judge(self.terms.least_near)

    def _judge(self, at_least: Decimal) -> list[Position]:
        terms = self.terms
        return sorted((judge(each, terms) for each in self.exposures(at_least)), key=lambda each: each[:2])


class _Ranked(Sequence[Position]):
    def __init__(self, keys: QuerySet[Any, tuple[Any, ...]], figures: Figures) -> None:
        """`keys` gives each position's target, scope and id, in order."""
        self._keys, self._figures, self._terms = keys, figures, figures.terms

    @cached_property
    def _count(self) -> int:
        return self._keys.count()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Position]:
        keys = iter(self._keys.all())
        while some := list(islice(keys, 5000)):
            yield from self._positions(some)

    @overload
    def __getitem__(self, index: int) -> Position: ...
    @overload
    def __getitem__(self, index: slice) -> list[Position]: ...
    def __getitem__(self, index: int | slice) -> Position | list[Position]:
        if isinstance(index, int):
            return self[index : index + 1][0]
        return self._positions(list(self._keys[index]))

    def _positions(self, keys: list[tuple[Any, ...]]) -> list[Position]:
        spans = spans_on(self._figures.lender, self._figures.day).filter(target__in=[key[0] for key in keys])
        found = {(each.scope, each.id): each for each in exposures_in(spans)}
        return [judge(found[key[1:]], self._terms) for key in keys if key[1:] in found]
