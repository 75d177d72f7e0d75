"""Works out some clusters again, from one date to today."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

import numpy as np

from controls.models import Lender
from controls.prepared import fetch
from controls.queries import Period
from exposures.models import ExposureSpan, LimitVersion
from exposures.queries.book import Batch, History
from exposures.queries.trends import exposure_of
from exposures.recompute.excesses import replace_excesses
from exposures.recompute.exposure_spans import COUNTED, EXPOSURES, counted_values, move_totals, stored_values
from exposures.recompute.standings import Ranking, rankings_of, replace_standings
from exposures.recompute.timelines import Key, Timelines
from groups.models import Target
from norms.book.vocabulary import DERIVED_PREFIX
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Tallies
from norms.exposure.sums import Exposure, Exposures, is_former
from norms.limits.positions import Positions
from norms.limits.succession import successions
from norms.paise import to_rupees
from norms.prudential.weighing import CREDIT_RWA

_TARGETS = """WITH own AS (
        SELECT scope, code, id, cluster FROM groups_target WHERE cluster = ANY(%(clusters)s::bigint[])
    )
    SELECT * FROM own UNION ALL
    SELECT scope, code, id, (SELECT cluster FROM groups_target head WHERE head.id = derived.head_id)
    FROM groups_target derived WHERE head_id = ANY(ARRAY(SELECT id FROM own))"""


class _Judged(NamedTuple):
    """Positions with their targets. They stand in for all earlier ones, or for those of `only` these targets."""

    targets: list[int]
    positions: Positions
    only: set[int] | None


class Recomputation:
    """The first day is worked out whole. On a later one, only the clusters in which something turns are."""

    def __init__(self, lender: Lender, clusters: Collection[int], since: date, today: date) -> None:
        self.lender, self.since, self.today = lender, since, today
        rows = fetch(_TARGETS, {"clusters": list(map(str, clusters))})
        self.targets: dict[tuple[str, str], int] = {(scope, code): id_ for scope, code, id_, _ in rows}
        self.parties = {code for scope, code in self.targets if scope == "party"}
        self._cluster_of: dict[int, int] = {id_: cluster for _, _, id_, cluster in rows}
        self._exposures, self._counted, self._excesses = Timelines(), Timelines(), Timelines()
        # Since the last day that was worked out whole. It is empty if no limit could be calculated.
        self._judged: list[_Judged] = []
        self._groups = Exposures.of(())

    def run(self, shard: int) -> tuple[dict[int, date], bool]:
        """Returns the next day on which each party's own rows change, and whether a portfolio limit may move."""
        history = Batch.of(Period(self.lender, self.since, date.max), self.parties)
        ageing = history.ageing_parties()
        for day, clusters in sorted(self._turning(history, ageing).items()):
            self._assess(history, day, clusters)
        ids = self.targets.values()
        removed, added = EXPOSURES.replace(self.lender, ids, self.since, self._exposures.spans)
        replace_excesses(self.lender, ids, self.since, self._excesses.spans)
        replace_standings(self.lender, ids, self._rankings(), judged=bool(self._judged))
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

    def _turning(self, history: Batch, ageing: Mapping[date, set[str]]) -> dict[date, set[int] | None]:
        """Each day to be worked out, with the clusters that can change on it; None for all."""
        found: dict[date, set[int] | None] = {self.since: None}
        ages = ((parties, False, day) for day, parties in ageing.items() if day <= self.today)
        for named, is_wide, day in chain(history.turns_until(self.today), ages) if self.since < self.today else ():
            if is_wide:
                found[day] = None
            elif (clusters := found.setdefault(day, set())) is not None:
                clusters.update(
                    self._cluster_of[self.targets["party", id_]] for id_ in self.parties.intersection(named)
                )
        return {day: clusters for day, clusters in found.items() if clusters != set()}

    def _assess(self, history: History, day: date, clusters: set[int] | None) -> None:
        only, parties = None, self.parties
        if clusters is not None:
            only = {target for target, cluster in self._cluster_of.items() if cluster in clusters}
            parties = {id_ for id_ in parties if self.targets["party", id_] in only}
        exposures, idle, tallies, id_of = _measure(history, day, parties, is_part=len(parties) * 2 < len(self.parties))
        groups = exposures.take(np.flatnonzero(~exposures.are_parties))
        if names := self._add_derived(groups, day, id_of):
            history.names |= names
            renamed = zip(exposures.scopes, exposures.ids, exposures.names, strict=True)
            exposures = replace(
                exposures, names=[names.get(id_, was) if s == "group" else was for s, id_, was in renamed]
            )
        every = Exposures.joining([exposures, idle])
        targets = list(map(self.targets.__getitem__, zip(every.scopes, every.ids, strict=True)))
        self._exposures.record(day, dict(zip(zip(targets), stored_values(every, tallies.book_wide), strict=True)), only)
        self._counted.record(day, counted_values(tallies.targeted.totals(parties), self.targets), only)
        others = [only is not None and self.targets["group", id_] not in only for id_ in self._groups.ids]
        self._groups = Exposures.joining([self._groups.take(np.flatnonzero(others)), groups])
        terms = history.terms_on(day)
        judged = [_Judged(targets, Positions(exposures, terms), only)] if terms else []
        self._judged = judged if only is None else self._judged + judged
        self._excesses.record(day, {key: figures for each in judged for key, figures in _excesses(each)}, only)

    def _rankings(self) -> dict[int, Ranking]:
        found: dict[int, Ranking] = {}
        for targets, positions, only in self._judged:
            for target in only or ():
                found.pop(target, None)
            found.update(zip(targets, rankings_of(positions), strict=False))
        return found

    def _add_derived(self, groups: Exposures, day: date, id_of: Callable[[str], str]) -> dict[str, str]:
        """Makes a target for each new derived group. One that carries on from another has that one's history, and its
        name too unless the head has left. Returns those names."""
        new = [id_ for id_ in groups.ids if ("group", id_) not in self.targets]
        if not new:
            return {}
        live = {each.id: each for each in groups}
        known = {id_: each for id_, each in live.items() if ("group", id_) in self.targets}
        earlier = self._stored_groups(live, day) | {each.id: each for each in self._groups} | known
        carried = successions(earlier.values(), live.values(), id_of)
        added = []
        for id_ in new:
            first = live[id_].members[0] if is_former(live[id_]) else id_.removeprefix(DERIVED_PREFIX)
            head = self.targets["party", first]
            added.append(target := Target(lender=self.lender, scope="group", code=id_, name="", head_id=head))
            if succession := carried.get(id_):
                former = Target.objects.get(pk=self.targets["group", succession.earlier.id])
                target.lineage, target.name = former.line, former.name if succession.keeps_head else ""
        self.targets |= {("group", each.code): each.pk for each in Target.objects.bulk_create(added)}
        self._cluster_of |= {each.pk: self._cluster_of[each.head_id or 0] for each in added}
        return {each.code: each.name for each in added if each.name}

    def _stored_groups(self, live: dict[str, Exposure], day: date) -> dict[str, Exposure]:
        """The groups that are not in `live`, as they were stored for this day or the day before."""
        gone = [id_ for (scope, code), id_ in self.targets.items() if scope == "group" and code not in live]
        spans = ExposureSpan.objects.filter(target__in=gone, valid_from__lte=day, valid_until__gte=day)
        return {span.target.code: exposure_of(span) for span in spans.select_related("target").order_by("-valid_from")}


def _measure(
    history: History, day: date, parties: set[str], is_part: bool
) -> tuple[Exposures, Exposures, Tallies, Callable[[str], str]]:
    """The positions; the parties that have none, but whose undrawn commitments count in the totals; those totals; and
    the party that each id stands for."""
    try:
        ledger = history.ledger_on(day)
    except CannotCalculate:
        return Exposures.of(()), Exposures.of(()), Tallies(()), str
    sums, tallies = (ledger := ledger.part_for(parties) if is_part else ledger).measure(if_drawn=True)
    idle = [row for row in np.flatnonzero(sums.columns["gross"] == 0).tolist() if sums.ids[row] in parties]
    of_idle = ledger.party_exposures(sums.take(np.array(idle, np.intp)))
    return ledger.exposures(sums, parties), of_idle, tallies, ledger.parties.id_of


def _excesses(judged: _Judged) -> Iterator[tuple[Key, tuple[str, Decimal, Decimal]]]:
    targets, positions, _ = judged
    for each in positions.ceilings:
        for row in each.is_exceeded.nonzero()[0].tolist():
            figures = to_rupees(each.exposure[row]), to_rupees(each.limit[row])
            yield (targets[row], each.source, each.measure), (positions.exposures.names[row], *figures)
