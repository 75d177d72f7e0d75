"""Small reads that PostgreSQL plans once for each connection. Planning one costs more than running it."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, Error, connection, connections
from django.db.models import Model

from controls.pipeline import Pipeline, Reply, Row

Found = TypeVar("Found")
ModelT = TypeVar("ModelT", bound=Model)

# A kept plan is made without seeing the values, which is safe only while they pick out few rows.
FEW_IDS = 1000
# Left to itself, PostgreSQL plans a statement afresh the first five times, and some statements every time.
_KEEP_PLANS = "SELECT set_config('plan_cache_mode', %(mode)s, true)"

_replies: ContextVar[dict[Hashable, Any] | None] = ContextVar("replies", default=None)


def fetch(sql: str, values: Mapping[str, Any]) -> list[Row]:
    """The rows of a query whose text is constant. A list among the `values` must be of strings."""
    return _start(sql, values)()


def ask(sql: str, values: Mapping[str, Any]) -> Iterator[Row]:
    """As `fetch`, but waits for the rows only when they are read. Inside `reading_ahead`, it is sent early."""
    wait = _start(sql, values) if _replies.get() is not None else lambda: fetch(sql, values)

    def rows() -> Iterator[Row]:
        yield from wait()

    return rows()


def read_once(question: Hashable, read: Callable[[], Found]) -> Found:
    """Inside `reading_ahead`, keeps what the ORM has read as a query's rows are kept. Do not change the result."""
    if (replies := _replies.get()) is None:
        return read()
    if question not in replies:
        replies[question] = read()
    found: Found = replies[question]
    return found


def send_ahead() -> None:
    """Sets PostgreSQL to work on all that has been asked."""
    if _replies.get() is not None:
        with connection.wrap_database_errors:
            Pipeline.of(connection.connection).send()


@contextmanager
def reading_ahead() -> Iterator[None]:
    """Lets `ask` run ahead, and runs each distinct query only once. Use it in a snapshot or under the lock."""
    if _replies.get() is not None:
        yield
        return
    connection.ensure_connection()
    pipeline, replies = Pipeline.of(connection.connection), dict[Hashable, Any]()

    def make_way(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Mapping[str, Any]) -> Any:
        if not isinstance(context["cursor"].cursor, _Sender):
            with connection.wrap_database_errors:
                pipeline.drain()
            if not str(sql).startswith("SELECT"):
                replies.clear()
        return execute(sql, params, many, context)

    def finish() -> None:
        with connection.wrap_database_errors:
            pipeline.queue(_KEEP_PLANS, {"mode": None})
            pipeline.drain()

    with connection.wrap_database_errors:
        pipeline.queue(_KEEP_PLANS, {"mode": "force_generic_plan"})
    token = _replies.set(replies)
    try:
        with connection.execute_wrapper(make_way):
            yield
    except BaseException:
        with suppress(Error):
            finish()
        raise
    else:
        finish()
    finally:
        _replies.reset(token)


class _Sender:
    """Stands in for the driver's cursor, so that Django still logs and counts the query."""

    reply: Reply

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline

    def execute(self, sql: str, values: Mapping[str, object]) -> None:
        # Django's log takes the text from here.
        self._query = SimpleNamespace(query=sql.encode())
        self.reply = self._pipeline.queue(sql, values)


def _start(sql: str, values: Mapping[str, Any]) -> Callable[[], list[Row]]:
    texts = {name: text_array(each) if isinstance(each, list) else each for name, each in values.items()}
    if any(isinstance(each, list) and len(each) > FEW_IDS for each in values.values()):
        return lambda: _unprepared(sql, texts)
    replies, key, database = _replies.get(), (sql, *texts.items()), connections[DEFAULT_DB_ALIAS]
    if replies is None or (reply := replies.get(key)) is None:
        if replies is None:
            database.close_if_health_check_failed()
            database.ensure_connection()
        sender: Any = _Sender(Pipeline.of(database.connection))
        (database.make_debug_cursor if database.queries_logged else database.make_cursor)(sender).execute(sql, texts)
        reply = sender.reply
        if replies is not None:
            replies[key] = reply

    def wait() -> list[Row]:
        with database.wrap_database_errors:
            return list(reply.rows())

    return wait


def _unprepared(sql: str, values: Mapping[str, Any]) -> list[Row]:
    with connection.cursor() as cursor:
        cursor.execute(sql, values)
        return list(cursor.fetchall())


def exists(model: type[Model], where: str, values: Mapping[str, Any]) -> bool:
    """Goes before a query that usually finds nothing, as the ORM takes ten times as long to build one."""
    return bool(fetch(f"SELECT FROM {model._meta.db_table} WHERE {where} LIMIT 1", values))


def instances(model: type[ModelT], where: str, values: Mapping[str, Any]) -> list[ModelT]:
    """As the ORM would give them, for a model that has no JSON."""
    fields = model._meta.concrete_fields
    rows = fetch(
        f"SELECT {', '.join(str(each.column) for each in fields)} FROM {model._meta.db_table} WHERE {where}", values
    )
    return [model.from_db(DEFAULT_DB_ALIAS, [each.attname for each in fields], row) for row in rows]


def text_array(texts: Collection[str]) -> str:
    """A PostgreSQL array literal. The driver is several times slower at making one from a list."""
    escaped = "\0".join(texts).replace("\\", "\\\\").replace('"', '\\"').replace("\0", '","')
    return f'{{"{escaped}"}}' if texts else "{}"
