"""Positions on any date, from the exposures that the worker has stored."""

import gc
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, overload

import numpy as np
from django.db.models import Count, Func, Min, Q, QuerySet, TextField, Value

from controls.memory import remembered
from controls.models import Change, Lender
from controls.prepared import fetch
from controls.staging import quoted
from exposures.models import ExposureSpan, Pending, Standing
from exposures.queries.book import ledgers, terms_on
from exposures.queries.totals import totals_under, with_stored_names
from norms.arithmetic import ZERO
from norms.assessment import book_warnings
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Totals, add_up
from norms.exposure.sums import Exposures, PartySums, SumColumns, Sums
from norms.limits.ceilings import Terms
from norms.limits.portfolio import PortfolioPosition, assess_portfolio
from norms.limits.positions import FLAGGED, STATUS_RANK, Position, Positions, judge
from norms.paise import column
from notation.dates import today_in_india

# Each order as Standing's columns, which Positions has too. "-" before the name reverses it.
ORDERS = {
    "status": ["rank", "-utilisation"],
    "utilisation": ["utilisation"],
    "exposure": ["exposure"],
    "headroom": ["headroom"],
    "name": ["name"],
}


def exposures_in(spans: QuerySet[ExposureSpan]) -> Exposures:
    """The spans that have a position. Their sums come as one text, which is far quicker to read than twelve numbers."""
    sums = Func(Value(" "), *Sums._fields, function="concat_ws", output_field=TextField())
    rows = spans.filter(gross__gt=0).values_list("target__scope", "target__code", "name", "members", sums)
    scopes, ids, names, members, texts = list(zip(*rows, strict=True)) or [()] * 5
    return Exposures(scopes, ids, names, list(map(tuple, members)), _sums_from(texts))


def _sums_from(texts: Iterable[str]) -> SumColumns:
    paise = column(list(map(int, " ".join(texts).replace(".", "").split())))
    return SumColumns(paise.reshape(-1, len(Sums._fields)).T)


def stored_sums(lender: Lender, day: date, parties: Collection[str]) -> PartySums:
    """Those of these parties that have a position."""
    rows = fetch(
        f"""SELECT code, concat_ws(' ', {quoted(Sums._fields)})
        FROM groups_target target JOIN exposures_exposurespan ON target_id = target.id
        WHERE target.lender_id = %(lender)s AND scope = 'party' AND code = ANY(%(ids)s)
        AND valid_from <= %(day)s AND valid_until > %(day)s AND gross > 0 ORDER BY code""",
        {"lender": lender.pk, "day": day, "ids": list(parties)},
    )
    return PartySums([id_ for id_, _ in rows], _sums_from(text for _, text in rows))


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
        return self.totals_under(None)

    def totals_under(self, other: Terms | None) -> Totals:
        """The totals, with enough of each party's and group's to find all that are near a limit under `other` too."""
        if self._is_unstored:
            return self._fresh[1]
        try:
            stored = totals_under(self.lender, self.day, self.terms, other)
        except CannotCalculate:
            return totals_under(self.lender, self.day, other)
        # A new cut would read as empty, and so as within its limit, until a worker has measured the book for it.
        if any(all(id_ not in key for key in stored) for id_ in self.terms.cuts) and self._awaits_measuring:
            return remembered(self.lender, ("totals", self.day), lambda: self._fresh[1])
        return stored

    @property
    def _awaits_measuring(self) -> bool:
        return Pending.objects.filter(lender=self.lender, target=None, remeasure=True, since__lte=self.day).exists()

    @cached_property
    def portfolio(self) -> list[PortfolioPosition]:
        # Only names are looked up in what is stored, so a future date or a past moment can use them too.
        return with_stored_names(self.lender, self.day, assess_portfolio(self.totals, self.terms))

    @property
    def warnings(self) -> list[str]:
        return list(book_warnings(self.terms, self.totals))

    def exposures(self, at_least: Decimal = ZERO) -> Exposures:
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
        columns = ORDERS[order.removeprefix("-")]
        if order.startswith("-"):
            columns = [each[1:] if each[0] == "-" else f"-{each}" for each in columns]
        if self._is_today:
            found = Standing.objects.filter(lender=self.lender, scope__in=[scope] if scope else ["party", "group"])
            found = found.filter(rank__in=[STATUS_RANK[each] for each in statuses]) if statuses else found
            found = found.filter(Q(name__icontains=q) | Q(code__icontains=q)) if q else found
            found = found if ids is None else found.filter(code__in=ids)
            ordered = found.order_by(*columns, "scope", "code")
            return _Ranked(ordered.values_list("target", "scope", "code"), self)
        if order == "-exposure" and not (self._is_unstored or statuses or q) and ids is None:
            spans = spans_on(self.lender, self.day).filter(gross__gt=0, **({"target__scope": scope} if scope else {}))
            keys = ("target__scope", "target__code")
            return _Ranked(spans.order_by("-exposure", *keys).values_list("target", *keys), self)
        judged = self._flagged if statuses and "within" not in statuses else self._judged
        judged = judged.with_status(*statuses) if statuses else judged
        each, part = judged.exposures, q.upper()
        if scope or q or ids is not None:
            wanted = [
                scope in ("", own) and (part in name.upper() or part in id_.upper()) and (ids is None or id_ in ids)
                for own, id_, name in zip(each.scopes, each.ids, each.names, strict=True)
            ]
            judged = judged.take(np.flatnonzero(wanted))
        return judged.ordered_by(*columns)

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many parties and groups have each status other than "within"."""
        if not self._is_today:
            return {status: len(self._flagged.with_status(status)) for status in FLAGGED}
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
        for batch, (ledger, ids) in enumerate(ledgers(self.lender, self.day, self.known_at)):
            if batch == 1:
                # The book is large, and an earlier page's copy of it stays in memory until garbage is collected.
                gc.collect()
            measured = ledger.measure()
            exposures.append(ledger.exposures(measured.sums, ids))
            totals.append(measured.totals(ids))
        return Exposures.joining(exposures), add_up(totals)

    @cached_property
    def _judged(self) -> Positions:
        return Positions(self.exposures(), self.terms)

    @cached_property
    def _flagged(self) -> Positions:
        """Every position that is near or over a limit, and a few that are not."""
        return Positions(self.exposures(self.terms.least_near), self.terms)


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
