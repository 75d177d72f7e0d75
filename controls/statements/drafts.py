"""A load's statements, each compared with the book before the lock is taken, so that under it they need only writing.

A comparison is used only if nothing has been said about its table since. Otherwise it is made again under the lock.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

from django.db.models import Max, Q

from controls.differences import Differences
from controls.models import Change, Statement
from controls.staging import NumberedRows, Written, staged
from controls.statements.deriving import compare_in_bulk, compare_records, derive_capital
from controls.statements.wordings import Wordings, ends_what_it_lacks, keys_at_stake, model_of
from norms.statements.fold import Said, Words


class Draft(ABC):
    """Use it inside one transaction. `statement` is unsaved, and has no change yet."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._differences: Differences | None = None
        # The lender's latest change when the comparison began.
        self._seen: int | None = None

    def compare(self) -> None:
        self._seen = self.statement.lender.changes.aggregate(latest=Max("pk", default=0))["latest"]
        if self._differences:
            self._differences.discard()
        self._differences = self._compared()

    def record(self, change: Change) -> Written:
        """Stores the statement and the versions that result. Call it under the book lock."""
        if self._is_outdated(change):
            self.compare()
        self.statement.change = change
        self._save()
        return self._differences.write(change) if self._differences else derive_capital(change)

    def _is_outdated(self, change: Change) -> bool:
        """A lender's changes are numbered under its lock, so none with a lower number than `_seen` can come later."""
        if self._seen is None:
            return True
        since = change.lender.changes.filter(pk__gt=self._seen).exclude(pk=change.pk)
        # Reversals, and a consolidated book's copies of its members' rows, write versions without any statement.
        if change.lender.consolidates_id:
            return since.exists()
        return since.filter(Q(statements__table=self.statement.table) | Q(load__undoes__isnull=False)).exists()

    @abstractmethod
    def _compared(self) -> Differences | None:
        """None for capital, which depends on the load's other statements."""

    def _save(self) -> None:
        self.statement.save()


class DraftInBulk(Draft):
    """Facilities or trades, which are stored only as versions."""

    def __init__(self, statement: Statement, rows: NumberedRows) -> None:
        super().__init__(statement)
        self._rows, self._model = rows, model_of(statement.table)
        statement.refs = [] if statement.kind == Statement.Kind.FULL else sorted(rows.ids(self._model.identity[0]))

    def _compared(self) -> Differences:
        with staged(self._model, self._rows) as stage:
            return compare_in_bulk(self.statement, stage, self.statement)


class DraftInWords(Draft):
    """`said` maps each record's key to what is said about it, and `row_numbers` each ref to its row in the file."""

    def __init__(self, statement: Statement, said: Mapping[str, Words], row_numbers: Mapping[str, int | None]) -> None:
        super().__init__(statement)
        self._said, self._row_numbers = said, row_numbers

    def _compared(self) -> Differences | None:
        statement = self.statement
        self._wordings = Wordings(statement.lender, statement.table, self._said)
        if statement.table == "capital":
            return None
        statement.wordings = self._wordings.known
        keys = {*keys_at_stake(statement), *self._wordings.new_keys}
        unsaid = Words() if ends_what_it_lacks(statement) else None

        def newest(key: str) -> Iterator[Said]:
            if (words := self._said.get(key, unsaid)) is not None:
                yield Said(statement.as_of, sys.maxsize, words)

        lender, table, source = statement.lender, statement.table, statement.source
        return compare_records(lender, table, source, statement.as_of, keys, newest, self._row_numbers)

    def _save(self) -> None:
        self.statement.wordings = self._wordings.store()
        super()._save()
