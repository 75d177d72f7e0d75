"""Rebuilds the version tables where a statement has been added or withdrawn. Whatever takes a change needs the lock."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import islice

from django.db import connection
from django.db.models import Q

from controls.differences import Differences
from controls.models import Change, Lender, SettingsVersion, Statement, Wording
from controls.queries import Period
from controls.staging import Dated, Stage, Written, quoted, staged
from controls.statements.wordings import Wordings, keys_at_stake, model_of, said_about, standing
from norms.book.rows import Snapshot
from norms.statements.fold import Said, Words, values_over_time
from norms.statements.records import rows_of
from norms.statements.stand_ins import Followed, Recorded, days_in_book

RECORDS_AT_ONCE = 20_000


def say(change: Change, table: str, source: str, day: date, kind: str, said: Mapping[str, Words]) -> Written:
    """Stores a statement and the versions that result."""
    refs = list(said) if model_of(table).in_bulk else []
    statement = Statement(
        change=change, lender=change.lender, table=table, source=source, as_of=day, kind=kind, refs=refs
    )
    statement.wordings = Wordings(change.lender, table, said).store()
    statement.save()
    return derive(change, statement)


def derive(change: Change, statement: Statement) -> Written:
    """Rebuilds the versions of the records that a statement covers, whether it was just added or withdrawn."""
    table, source, day = statement.table, statement.source, statement.as_of
    if table == "capital":
        return derive_capital(change)
    if not (model := model_of(table)).in_bulk:
        return derive_records(change, table, source, day, keys_at_stake(statement))
    base = standing(change.lender, table, source).filter(kind=Statement.Kind.FULL, as_of__lte=day).last()
    with staged(model) as stage:
        if base:
            refs = None if statement.kind == Statement.Kind.FULL else statement.refs
            stage.take_stored(change.lender, source, base.as_of, base.change.recorded_at, refs)
        return compare_in_bulk(statement, stage, base).write(change)


def derive_records(change: Change, table: str, source: str, start: date, keys: Collection[str]) -> Written:
    return compare_records(change.lender, table, source, start, keys).write(change)


def compare_records(
    lender: Lender,
    table: str,
    source: str,
    start: date,
    keys: Collection[str],
    newest: Callable[[str], Iterable[Said]] = lambda key: (),
    row_numbers: Mapping[str, int | None] | None = None,
) -> Differences:
    """`newest` gives what is said about a record by a statement that has yet to be stored."""
    statements = list(standing(lender, table, source)) if keys else []
    with staged(model_of(table)) as stage:
        for batch in _batches(keys):
            stored = said_about(lender, table, statements, batch)
            said = {key: [*stored.get(key, ()), *newest(key)] for key in batch}
            if lender.consolidates_id and table == "counterparties":
                said |= _on_members_records(lender, batch, said)
            stage.add(_rows(table, said), row_numbers or {})
        origin = table.partition(":")[2]
        closing = {"counterparty_id": keys, "stated_in": [origin]} if origin else {"ref": keys}
        return Differences(stage, lender, source, date.min if table == "dealer_days" else start, date.max, closing)


def derive_capital(change: Change) -> Written:
    """Rebuilds all capital versions, since any snapshot can end a stand-in, depending on the rulebook."""
    lender = change.lender
    keys = set(Wording.objects.filter(lender=lender, table="capital").values_list("key", flat=True))
    said = said_about(lender, "capital", list(standing(lender, "capital", "")), keys)
    # A snapshot's own dates say when it counts, so its last value holds for every day.
    latest = ((key, value) for key in said for value in values_over_time("capital", said[key])[-1:])
    recorded = [
        Recorded(next(rows_of(Snapshot, key, value.fields)), value.order)
        for key, value in latest
        if value.until == date.max
    ]
    settings = Period(lender, date.min, date.max).read(SettingsVersion)
    followed = [Followed(start, until, each.load_rulebook()) for start, until, each in settings]
    with staged(model_of("capital")) as stage:
        stage.add((Dated(*each) for each in days_in_book(recorded, followed)), {})
        return Differences(stage, lender, "", date.min, date.max, {}).write(change)


def compare_in_bulk(statement: Statement, stage: Stage, base: Statement | None) -> Differences:
    """The staged rows of `base` hold up to the next full load, except where later statements change them."""
    lender, table, source, start = statement.lender, statement.table, statement.source, statement.as_of
    later = list(standing(lender, table, source).exclude(base.and_earlier if base else Q()))
    until = next((each.as_of for each in later if each.kind == Statement.Kind.FULL), date.max)
    later = [each for each in later if each.as_of < until]
    only = None if statement.kind == Statement.Kind.FULL else statement.refs
    spoken_of = Statement.objects.filter(pk__in=[each.pk for each in later]).values_list("refs", flat=True)
    refs = {ref for each in spoken_of.iterator(chunk_size=10) for ref in each}
    for batch in _batches(refs if only is None else refs.intersection(only)):
        said = said_about(lender, table, [each for each in later if each.kind == Statement.Kind.BY_HAND], batch)
        numbers = {}
        for ref, numbers[ref], row in stage.remove(batch):
            said.setdefault(ref, []).append(Said(date.min, 0, Words(row._asdict())))
        for ref, each in _said_by_partial_loads(later, batch):
            said.setdefault(ref, []).append(each)
        stage.add(_rows(table, said), numbers)
    # A partial load that is being stored has a row for each of its refs, so it can close nothing.
    closing = {} if only is None else None if base == statement else {"ref": only}
    return Differences(stage, lender, source, start, until, closing)


def _said_by_partial_loads(statements: Sequence[Statement], refs: Collection[str]) -> Iterator[tuple[str, Said]]:
    if not (ids := [each.pk for each in statements if each.kind == Statement.Kind.PARTIAL]):
        return
    model = model_of(statements[0].table)
    with connection.cursor() as cursor:
        cursor.execute(
            f"""SELECT v.ref, s.as_of, s.id, {quoted(model.row_type._fields, "v.")}
            FROM controls_statement s JOIN controls_change c ON c.id = s.change_id, unnest(s.refs) AS stated (ref)
            JOIN {model._meta.db_table} v ON v.ref = stated.ref COLLATE "C"
            WHERE s.id = ANY(%s::bigint[]) AND stated.ref = ANY(%s)
            AND (v.lender_id, v.source) = (s.lender_id, s.source)
            AND v.valid_from <= s.as_of AND s.as_of < v.valid_until
            AND v.recorded_at <= c.recorded_at AND c.recorded_at < coalesce(v.superseded_at, 'infinity')""",
            [ids, list(refs)],
        )
        for ref, day, order, *values in cursor.fetchall():
            yield ref, Said(day, order, Words(model.to_row(values)._asdict()))


def _on_members_records(whole: Lender, keys: list[str], own: Mapping[str, list[Said]]) -> dict[str, list[Said]]:
    """In a consolidated book, applies the book's own statements on top of its copies of the members' borrowers."""
    copied = [key for key in keys if Lender.is_prefixed(key)]
    found: dict[str, list[Said]] = {}
    period = Period(whole, date.min, date.max)
    for start, _, party in period.read(model_of("counterparties"), "ref = ANY(%(ids)s)", {"ids": copied}):
        ours = sorted(own.get(party.counterparty_id, ()), key=lambda each: each[:2])
        again = (Said(max(each.day, start), order, each.words) for order, each in enumerate(ours, 1))
        found.setdefault(party.counterparty_id, []).extend([Said(start, 0, Words(party._asdict())), *again])
    return found


def _rows(table: str, said: Mapping[str, Iterable[Said]]) -> Iterator[Dated]:
    row_type = model_of(table).row_type
    for key, statements in said.items():
        runs: list[Dated] = []
        values = values_over_time(table, statements)
        if table == "dealer_days":
            # What was last said about a day is true from that day, however late it was said.
            values = [each._replace(start=date.fromisoformat(key)) for each in values if each.until == date.max]
        for start, until, fields, _ in values:
            for row in rows_of(row_type, key, fields):
                # A row can stay the same while its record changes: one of a party's groups, say.
                if same := next((each for each in runs if each.until == start and each.row == row), None):
                    runs.remove(same)
                runs.append(Dated(row, same.start if same else start, until))
        yield from runs


def _batches(keys: Iterable[str]) -> Iterator[list[str]]:
    left = iter(sorted(keys))
    while batch := list(islice(left, RECORDS_AT_ONCE)):
        yield batch
