"""Works out some clusters again, from one date to today."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import connection

from controls.models import Lender
from controls.queries import Period, Span
from exposures.models import ExposureSpan
from exposures.queries.book import History
from exposures.queries.trends import exposure_of
from exposures.recompute.excesses import replace_excesses
from exposures.recompute.standings import Ranking, replace_standings
from exposures.recompute.timelines import SpanTable, Timelines
from groups.models import Target
from norms.arithmetic import ZERO
from norms.book.parties import Parties
from norms.book.vocabulary import DERIVED_PREFIX
from norms.errors import CannotCalculate
from norms.exposure.book_totals import Totals
from norms.exposure.sums import Exposure, Sums, is_former
from norms.limits.positions import STATUS_RANK, judge
from norms.limits.succession import successions


class _Exposures(SpanTable):
    def read(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        name, members, tallies, *sums = values
        return name, tuple(members), {key: Decimal(amount) for key, amount in json.loads(tallies).items()}, tuple(sums)

    def written(self, value: tuple[Any, ...]) -> tuple[Any, ...]:
        name, members, tallies, sums = value
        return name, list(members), json.dumps(tallies, default=str), *sums


_EXPOSURES = _Exposures(ExposureSpan._meta.db_table, [], ["name", "members", "tallies", *Sums._fields])


class Recomputation:
    def __init__(self, lender: Lender, clusters: Collection[int], since: date, today: date) -> None:
        self.lender, self.since, self.today = lender, since, today
        with connection.cursor() as cursor:
            cursor.execute(
                """WITH own AS (SELECT scope, code, id FROM groups_target WHERE cluster = ANY(%s::bigint[]))
                SELECT * FROM own UNION ALL
                SELECT scope, code, id FROM groups_target WHERE head_id = ANY(ARRAY(SELECT id FROM own))""",
                [list(clusters)],
            )
            self.targets: dict[tuple[str, str], int] = {(scope, code): id_ for scope, code, id_ in cursor.fetchall()}
        self.parties = {code for scope, code in self.targets if scope == "party"}
        self._exposures, self._excesses = Timelines(), Timelines()
        self._rankings: dict[int, Ranking] = {}
        self._groups: dict[str, Exposure] = {}
        self._known = Parties(())
        self._judged = False

    def run(self, shard: int) -> tuple[dict[int, date], set[str]]:
        """Returns the next day on which each party's own rows change, and the keys of the totals that moved."""
        history = History(Period(self.lender, self.since, date.max)).with_terms()
        days = history.with_connections(self.parties).with_claims(self.parties).turning_days()
        for day in sorted({self.since, *(day for day in days if self.since < day <= self.today)}):
            self._assess(history, day)
        ids = self.targets.values()
        removed, added = _EXPOSURES.replace(self.lender, ids, self.since, self._exposures.spans)
        replace_excesses(self.lender, ids, self.since, self._excesses.spans)
        replace_standings(self.lender, ids, self._rankings, self._judged)
        moved = self._move_totals(shard, (span for _, span in removed), (span for _, span in added))
        return self._next_turns(history), moved

    def _next_turns(self, history: History) -> dict[int, date]:
        turns: dict[int, date] = {}
        for model, row, day in history.turns():
            if self.today < day:
                for party in {getattr(row, column) for column in model.party_columns} & self.parties:
                    target = self.targets["party", party]
                    turns[target] = min(day, turns.get(target, day))
                if getattr(row, "deducted", 0):
                    # Every deducted amount is scaled by their total.
                    turns |= {
                        t: min(day, turns.get(t, day)) for (scope, _), t in self.targets.items() if scope == "party"
                    }
        return turns

    def _assess(self, history: History, day: date) -> None:
        exposures, tallies = self._measure(history, day)
        terms = history.terms_on(day)
        self._judged = terms is not None
        values, excesses, self._rankings = {}, {}, {}
        groups = {each.id: each for each in exposures if each.scope == "group"}
        names = self._add_derived(groups, day)
        history.names |= names
        for exposure in exposures:
            if exposure.scope == "group" and exposure.id in names:
                exposure = exposure._replace(name=names[exposure.id])
            target = self.targets[exposure.scope, exposure.id]
            tally = tallies[exposure.id] if exposure.scope == "party" else {}
            values[target,] = (exposure.name, exposure.members, {k: v for k, v in tally.items() if v}, exposure.sums)
            if terms is None or not exposure.sums.gross:
                continue
            position = judge(exposure, terms)
            figures = (position.utilisation, position.sums.exposure, position.headroom)
            self._rankings[target] = Ranking(*exposure[:3], STATUS_RANK[position.status], *figures)
            for ceiling in position.ceilings:
                if ceiling.is_exceeded:
                    excesses[target, ceiling.source, ceiling.measure] = (exposure.name, ceiling.exposure, ceiling.limit)
        self._exposures.record(day, values)
        self._excesses.record(day, excesses)
        self._groups = groups

    def _measure(self, history: History, day: date) -> tuple[list[Exposure], dict[str, Totals]]:
        try:
            ledger = history.ledger_on(day)
        except CannotCalculate:
            return [], {}
        self._known = ledger.parties
        sums, tallies = ledger.measure(if_drawn=True)
        # A party with no gross exposure has no position, but its undrawn commitments still count in the totals.
        idle = [
            ledger.party_exposure(party, each)
            for party, each in sums.items()
            if not each.gross and party in self.parties
        ]
        return [*ledger.exposures(sums, self.parties), *idle], dict(tallies)

    def _add_derived(self, live: dict[str, Exposure], day: date) -> dict[str, str]:
        """Makes a target for each new derived group. One that carries on from another has that one's history, and its
        name too unless the head has left. Returns those names."""
        new = [id_ for id_ in live if ("group", id_) not in self.targets]
        if not new:
            return {}
        known = {id_: each for id_, each in live.items() if ("group", id_) in self.targets}
        earlier = self._stored_groups(live, day) | self._groups | known
        carried = successions(earlier.values(), live.values(), self._known.id_of)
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

    def _move_totals(self, shard: int, removed: Iterable[Span], added: Iterable[Span]) -> set[str]:
        moves: defaultdict[tuple[date, str], Decimal] = defaultdict(lambda: ZERO)
        for spans, adding in ((removed, False), (added, True)):
            for start, until, value in spans:
                rises, falls = (start, until) if adding else (until, start)
                for key, amount in value[2].items():
                    moves[rises, key] += amount
                    moves[falls, key] -= amount
        rows = [(day, key, move) for (day, key), move in moves.items() if move]
        if rows:
            with connection.cursor() as cursor:
                cursor.execute(
                    """INSERT INTO exposures_total AS t (lender_id, shard, day, key, move)
                    SELECT %s, %s, * FROM unnest(%s::date[], %s::text[], %s::numeric[])
                    ON CONFLICT (lender_id, day, key, shard) DO UPDATE SET move = t.move + excluded.move""",
                    [self.lender.pk, shard, *map(list, zip(*rows, strict=True))],
                )
        return {key for _, key, _ in rows}
