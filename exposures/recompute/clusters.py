"""Works out some clusters again, from one date to today."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain

import numpy as np

from controls.models import Lender
from controls.prepared import fetch
from controls.queries import Period
from exposures.models import ExposureSpan, LimitVersion
from exposures.queries.book import Batch, History
from exposures.queries.trends import exposure_of
from exposures.recompute.excesses import replace_excesses
from exposures.recompute.exposure_spans import COUNTED, EXPOSURES, counted_values, move_totals, stored_values
from exposures.recompute.standings import rankings_of, replace_standings
from exposures.recompute.timelines import Key, Timelines
from groups.models import Target
from norms.book.columns import Coded
from norms.book.vocabulary import DERIVED_PREFIX
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Tallies
from norms.exposure.sums import Exposure, Exposures, is_former
from norms.limits.ledger import Ledger
from norms.limits.positions import Positions
from norms.limits.succession import successions
from norms.paise import to_rupees
from norms.prudential.weighing import CREDIT_RWA

_TARGETS = """WITH own AS (SELECT scope, code, id FROM groups_target WHERE cluster = ANY(%(clusters)s::bigint[]))
    SELECT * FROM own UNION ALL
    SELECT scope, code, id FROM groups_target WHERE head_id = ANY(ARRAY(SELECT id FROM own))"""


class Recomputation:
    def __init__(self, lender: Lender, clusters: Collection[int], since: date, today: date) -> None:
        self.lender, self.since, self.today = lender, since, today
        rows = fetch(_TARGETS, {"clusters": list(map(str, clusters))})
        self.targets: dict[tuple[str, str], int] = {(scope, code): id_ for scope, code, id_ in rows}
        self.parties = {code for scope, code in self.targets if scope == "party"}
        self._exposures, self._counted, self._excesses = Timelines(), Timelines(), Timelines()
        # The latest day's positions, with their targets; None if no limit could be calculated.
        self._positions: tuple[list[int], Positions] | None = None
        self._groups = Exposures.of(())
        self._ledger: Ledger | None = None

    def run(self, shard: int) -> tuple[dict[int, date], bool]:
        """Returns the next day on which each party's own rows change, and whether a portfolio limit may move."""
        history = Batch.of(Period(self.lender, self.since, date.max), self.parties)
        days, ageing = {self.since, *history.turning_days()}, history.ageing_parties()
        for day in sorted(day for day in {*days, *ageing} if self.since <= day <= self.today):
            if day in days:
                self._assess(history, day)
            else:
                self._age(day, ageing[day])
        ids = self.targets.values()
        removed, added = EXPOSURES.replace(self.lender, ids, self.since, self._exposures.spans)
        replace_excesses(self.lender, ids, self.since, self._excesses.spans)
        rankings = (
            dict(zip(self._positions[0], rankings_of(self._positions[1]), strict=False)) if self._positions else {}
        )
        replace_standings(self.lender, ids, rankings, judged=self._positions is not None)
        moved = move_totals(self.lender, shard, (span for _, span in removed), (span for _, span in added))
        is_counted = any(COUNTED.replace(self.lender, ids, self.since, self._counted.spans))
        is_limited = any(row.scope == "sector" or row.is_cut for *_, row in history[LimitVersion])
        is_weighed = CREDIT_RWA in moved and history.works_out_rwa
        may_move = is_counted or is_weighed or any(is_limited or key.startswith("rule") for key in moved)
        return self._next_turns(history, ageing), may_move

    def _next_turns(self, history: Batch, ageing: Mapping[date, set[str]]) -> dict[int, date]:
        turns: dict[int, date] = {}
        ages = ((parties, False, day) for day, parties in ageing.items() if day > self.today)
        for named, is_deducted, day in chain(history.next_turns(self.today), ages):
            # Every deducted amount is scaled by their total.
            parties = self.parties if is_deducted else self.parties.intersection(named)
            for target in (self.targets["party", party] for party in parties):
                turns[target] = min(day, turns.get(target, day))
        return turns

    def _assess(self, history: History, day: date) -> None:
        exposures, idle, tallies = self._measure(history, day)
        groups = exposures.take(np.flatnonzero(~exposures.are_parties))
        if names := self._add_derived(groups, day):
            history.names |= names
            renamed = zip(exposures.scopes, exposures.ids, exposures.names, strict=True)
            exposures = replace(
                exposures, names=[names.get(id_, was) if s == "group" else was for s, id_, was in renamed]
            )
        every = Exposures.joining([exposures, idle])
        targets = list(map(self.targets.__getitem__, zip(every.scopes, every.ids, strict=True)))
        self._exposures.record(day, dict(zip(zip(targets), stored_values(every, tallies.book_wide), strict=True)))
        self._counted.record(day, counted_values(tallies.targeted.totals(self.parties), self.targets))
        terms = history.terms_on(day)
        self._groups = groups
        self._positions = (targets, Positions(exposures, terms)) if terms else None
        self._excesses.record(day, dict(_excesses(*self._positions)) if self._positions else {})

    def _age(self, day: date, ids: Collection[str]) -> None:
        """Since the last day assessed, only these parties' classes and provisions can have changed."""
        if self._ledger is None:
            return
        own = self.parties.intersection(map(self._ledger.parties.id_of, ids))
        sums, tallies = (part := self._ledger.later_part(day, own)).measure(if_drawn=True)
        exposures = part.party_exposures(sums.take(Coded.of(sums.ids).among(own).nonzero()[0]))
        keys = ((self.targets["party", id_],) for id_ in exposures.ids)
        self._exposures.revise(day, dict(zip(keys, stored_values(exposures, tallies.book_wide), strict=True)))

    def _measure(self, history: History, day: date) -> tuple[Exposures, Exposures, Tallies]:
        """The positions; the parties that have none, but whose undrawn commitments count in the totals; and those."""
        self._ledger = None
        try:
            ledger = self._ledger = history.ledger_on(day)
        except CannotCalculate:
            return Exposures.of(()), Exposures.of(()), Tallies(())
        sums, tallies = ledger.measure(if_drawn=True)
        idle = [row for row in np.flatnonzero(sums.columns["gross"] == 0).tolist() if sums.ids[row] in self.parties]
        return ledger.exposures(sums, self.parties), ledger.party_exposures(sums.take(np.array(idle, np.intp))), tallies

    def _add_derived(self, groups: Exposures, day: date) -> dict[str, str]:
        """Makes a target for each new derived group. One that carries on from another has that one's history, and its
        name too unless the head has left. Returns those names."""
        new = [id_ for id_ in groups.ids if ("group", id_) not in self.targets]
        if not new:
            return {}
        live = {each.id: each for each in groups}
        known = {id_: each for id_, each in live.items() if ("group", id_) in self.targets}
        earlier = self._stored_groups(live, day) | {each.id: each for each in self._groups} | known
        carried = successions(earlier.values(), live.values(), self._ledger.parties.id_of if self._ledger else str)
        added = []
        for id_ in new:
            first = live[id_].members[0] if is_former(live[id_]) else id_.removeprefix(DERIVED_PREFIX)
            head = self.targets["party", first]
            added.append(target := Target(lender=self.lender, scope="group", code=id_, name="", head_id=head))
            if succession := carried.get(id_):
                former = Target.objects.get(pk=self.targets["group", succession.earlier.id])
                target.lineage, target.name = former.line, former.name if succession.keeps_head else ""
        self.targets |= {("group", each.code): each.pk for each in Target.objects.bulk_create(added)}
        return {each.code: each.name for each in added if each.name}

    def _stored_groups(self, live: dict[str, Exposure], day: date) -> dict[str, Exposure]:
        """The groups that are not in `live`, as they were stored for this day or the day before."""
        gone = [id_ for (scope, code), id_ in self.targets.items() if scope == "group" and code not in live]
        spans = ExposureSpan.objects.filter(target__in=gone, valid_from__lte=day, valid_until__gte=day)
        return {span.target.code: exposure_of(span) for span in spans.select_related("target").order_by("-valid_from")}


def _excesses(targets: Sequence[int], positions: Positions) -> Iterator[tuple[Key, tuple[str, Decimal, Decimal]]]:
    for each in positions.ceilings:
        for row in each.is_exceeded.nonzero()[0].tolist():
            figures = to_rupees(each.exposure[row]), to_rupees(each.limit[row])
            yield (targets[row], each.source, each.measure), (positions.exposures.names[row], *figures)
