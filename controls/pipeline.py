"""Prepared statements in libpq's pipeline mode, in which PostgreSQL works on them while Python does something else.

psycopg's own pipeline waits for every result when one is read, and takes longer to send a small query than PostgreSQL
takes to answer it.
"""

import re
import select
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from psycopg import Connection, abc, postgres, pq
from psycopg.adapt import Transformer
from psycopg.errors import DataError, Error, error_from_result
from psycopg.pq.abc import PGresult

Row = tuple[Any, ...]

_PLACEHOLDER = re.compile(r"%\((\w+)\)s|%%")
# PostgreSQL infers the type of any other value.
_TYPES = {int: "int8", bool: "bool", Decimal: "numeric", date: "date", datetime: "timestamptz"}


def _type_of(value: object) -> str | None:
    return "int4" if type(value) is int and abs(value) < 2**31 else _TYPES.get(type(value))


@dataclass
class _Statement:
    name: bytes
    parameters: list[str]
    loader: abc.Transformer
    is_prepared: bool = False


@dataclass
class Reply:
    """The rows of one query, which may still be on their way."""

    pipeline: "Pipeline"
    statement: _Statement
    result: PGresult | None = None
    _rows: list[Row] | None = None

    def rows(self) -> list[Row]:
        if self._rows is None:
            while self.result is None:
                self.pipeline.receive()
            if self.result.status != pq.ExecStatus.TUPLES_OK:
                # An earlier query may have failed first, and be the cause.
                self.pipeline.drain()
                raise error_from_result(self.result)
            (loader := self.statement.loader).set_pgresult(self.result, set_loaders=loader.pgresult is None)
            self._rows = loader.load_rows(0, self.result.ntuples, tuple)
            self.result.clear()
        return self._rows


class Pipeline:
    """Nothing else may use the connection while a reply is awaited: call `drain` first."""

    def __init__(self, driver: Connection[Any]) -> None:
        self._driver, self._pgconn = driver, driver.pgconn
        self._statements: dict[tuple[object, ...], _Statement] = {}
        self._unsent: list[Reply] = []
        self._awaited: deque[list[Reply]] = deque()
        self._failure: Error | None = None

    @staticmethod
    def of(driver: Connection[Any]) -> "Pipeline":
        found: Pipeline = vars(driver).get("_ours") or vars(driver).setdefault("_ours", Pipeline(driver))
        return found

    def queue(self, sql: str, values: Mapping[str, object]) -> Reply:
        """Each value goes as its `str`. Nothing is sent until `send`, or until a reply is waited for."""
        key = (sql, *values, *map(_type_of, values.values()))
        if (statement := self._statements.get(key)) is None:
            names = list(dict.fromkeys(filter(None, _PLACEHOLDER.findall(sql))))
            statement = _Statement(b"headroom_%d" % len(self._statements), names, Transformer(self._driver))
            self._statements[key] = statement
        texts = [None if values[name] is None else str(values[name]).encode() for name in statement.parameters]
        if any(b"\0" in text for text in texts if text):
            # libpq would cut the value short there.
            raise DataError("PostgreSQL text fields cannot contain NUL (0x00) bytes")
        if not statement.is_prepared:
            self._prepare(statement, sql, values)
        self._pgconn.enter_pipeline_mode()
        self._pgconn.send_query_prepared(statement.name, texts)
        return self._queued(statement)

    def _prepare(self, statement: _Statement, sql: str, values: Mapping[str, object]) -> None:
        names = statement.parameters
        text = _PLACEHOLDER.sub(lambda found: f"${names.index(found[1]) + 1}" if found[1] else "%", sql)
        kinds = (_type_of(values[name]) for name in names)
        self._pgconn.enter_pipeline_mode()
        self._pgconn.send_prepare(statement.name, text.encode(), [postgres.types[k].oid if k else 0 for k in kinds])
        self._queued(statement)
        self.drain()
        statement.is_prepared = True

    def _queued(self, statement: _Statement) -> Reply:
        self._unsent.append(reply := Reply(self, statement))
        return reply

    def send(self) -> None:
        """Sends all that is queued in one message, since waking the server costs more than a small query."""
        if self._unsent:
            self._awaited.append(self._unsent)
            self._unsent = []
            self._pgconn.pipeline_sync()

    def drain(self) -> None:
        """Waits for every reply, and raises the first error among them."""
        while self._awaited or self._unsent:
            self.receive()
        if failure := self._failure:
            self._failure = None
            raise failure

    def receive(self) -> None:
        """Waits for the replies to the oldest message. None follows each result, and a mark follows them all."""
        try:
            self.send()
            for reply in self._awaited.popleft():
                reply.result, _ = self._get(), self._get()
                if reply.result and reply.result.status == pq.ExecStatus.FATAL_ERROR:
                    self._failure = self._failure or error_from_result(reply.result)
            self._get()
            if not self._awaited:
                self._pgconn.exit_pipeline_mode()
        except BaseException:
            # Half a reply may have been read, so the connection cannot be used again.
            self._awaited.clear()
            self._driver.close()
            raise

    def _get(self) -> PGresult | None:
        pgconn = self._pgconn
        while pgconn.is_busy():
            # libpq's own wait would keep the interpreter's lock from the other threads.
            (waiting := select.poll()).register(pgconn.socket, select.POLLIN | select.POLLOUT * pgconn.flush())
            waiting.poll()
            pgconn.consume_input()
        return pgconn.get_result()
