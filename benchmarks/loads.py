"""Loads, against a raw COPY of the same file. Import this only once Django is loaded."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from statistics import median
from time import perf_counter, sleep
from typing import Any

from django.db import connection
from django.db.models import Model

from benchmarks.stand import Cost, Figures, run, timed
from controls.locking import HOLDS_LOCKS, WRITING_LOCKS
from controls.models import Version, Wording
from controls.staging import quoted
from groups.models import Spelling, Target

# What a load writes under the lock on writing.
_WRITTEN: list[type[Model]] = [*Version.__subclasses__(), Wording, Target, Spelling]
_AMOUNTS = ("outstanding", "undrawn", "provision", "deducted", "cash_margin", "cover_amount")
_GROUP_BY = """DROP TABLE IF EXISTS raw_totals; CREATE TABLE raw_totals AS
    SELECT counterparty_id, sum(outstanding + coalesce(undrawn, 0) / 2) FROM raw GROUP BY counterparty_id"""
_LOCKS = {"holds_lock": HOLDS_LOCKS >> 32, "writing_lock": WRITING_LOCKS >> 32}
_LOCKED = "SELECT ARRAY(SELECT classid::bigint FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 1)"


def sql(statement: str) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchone()[0] if cursor.description else None


def baselines(book: Path) -> Figures:
    found = {"copy": median(_raw_copy(book) for _ in range(3))}
    found["group_by"] = median(timed(lambda: sql(_GROUP_BY)) for _ in range(3))
    sql("DROP TABLE raw, raw_totals")
    return found


def _raw_copy(book: Path) -> float:
    with (book / "facilities.csv").open() as file:
        names = file.readline().strip().replace(".", "_").split(",")
    columns = ", ".join(f"{name} {'numeric' if name in _AMOUNTS else 'text'}" for name in names)
    sql(f"DROP TABLE IF EXISTS raw; CREATE TABLE raw ({columns})")

    def copy() -> None:
        with connection.cursor() as cursor, cursor.copy("COPY raw FROM STDIN (FORMAT csv, HEADER)") as out:
            out.write((book / "facilities.csv").read_bytes())

    return timed(copy)


def load(book: Path, day: date) -> Cost:
    return run("config", "import", book, "--as-of", day, "--yes")


def watched_load(name: str, book: Path, day: date) -> Figures:
    """A load's time and memory, the time for which it holds each lock, and what it adds to the database."""
    before, held = settled_megabytes(), dict.fromkeys(_LOCKS, 0.0)
    last_ids = {model: sql(f"SELECT coalesce(max(id), 0) FROM {model._meta.db_table}") for model in _WRITTEN}
    with ThreadPoolExecutor() as pool:
        loading = pool.submit(load, book, day)
        while not loading.done():
            start = perf_counter()
            sleep(0.02)
            taken, passed = sql(_LOCKED), perf_counter() - start
            held = {lock: held[lock] + passed * (key in taken) for lock, key in _LOCKS.items()}
    seconds, megabytes = loading.result()
    added = settled_megabytes() - before
    floor = sum(_writing_again(model, last_id) for model, last_id in last_ids.items())
    return {
        name: seconds,
        f"{name}_mb": megabytes,
        **{f"{name}_{lock}": each for lock, each in held.items()},
        f"{name}_adds_mb": added,
        f"{name}_floor": floor,
    }


def _writing_again(model: type[Model], last_id: int) -> float:
    """The time for PostgreSQL to make the last load's writes in a copy of the table with the same indexes."""
    table = model._meta.db_table
    if not sql(f"SELECT EXISTS (SELECT FROM {table} WHERE id > {last_id})"):
        return 0
    columns = [field.attname for field in model._meta.concrete_fields]
    moment = "(SELECT max(recorded_at) FROM controls_change)"
    earlier = ", ".join(f"nullif({each}, {moment})" if each == "superseded_at" else f'"{each}"' for each in columns)
    superseded = f"superseded_at = {moment}" if issubclass(model, Version) else "false"
    sql(f"CREATE TABLE again (LIKE {table} INCLUDING ALL)")
    sql(f"INSERT INTO again ({quoted(columns)}) SELECT {earlier} FROM {table} WHERE id <= {last_id}")
    sql(f"CREATE TEMPORARY TABLE ended AS SELECT id FROM {table} WHERE {superseded}; ANALYZE again (id), ended")
    update = "UPDATE again SET superseded_at = now() WHERE id IN (TABLE ended);" if issubclass(model, Version) else ""
    took = timed(lambda: sql(f"{update} INSERT INTO again SELECT * FROM {table} WHERE id > {last_id}"))
    sql("DROP TABLE again, ended")
    return took


def settled_megabytes() -> float:
    sql("VACUUM ANALYZE")
    return float(sql("SELECT pg_database_size(current_database())") / 2**20)
