"""The least that a check could take: its rows read and its answer stored, with nothing worked out."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, ClassVar

from django.db import connection
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api.base import Route
from controls.locking import snapshot
from controls.prepared import ask, reading_ahead
from sanctions.api.checks import BODY, check_json
from sanctions.models import Check
from sanctions.operations.checks import run_check


class Floor(Route):
    """The first request runs a real check. Each request then sends all its queries at once, which a real check cannot
    do, as most of them depend on earlier answers."""

    rights = {"POST": Right.CHECK}
    queries: ClassVar[list[tuple[str, Mapping[str, Any]]]] = []
    kept: ClassVar[Check | None] = None

    def post(self, request: Request) -> Response:
        check = copy(Floor.kept or self._run_one())
        check.pk, check.lender = None, self.lender
        with snapshot():
            with reading_ahead():
                for rows in [ask(*each) for each in self.queries]:
                    list(rows)
            check.save()
        return Response(check_json(check))

    def _run_one(self) -> Check:
        def note(execute: Callable[..., Any], sql: str, values: Any, *rest: Any) -> Any:
            if isinstance(values, Mapping):
                self.queries.append((sql, values))
            return execute(sql, values, *rest)

        lender = self.lender
        with connection.execute_wrapper(note):
            Floor.kept = run_check(self.actor, lender, BODY.read(self)[0])
        return Floor.kept
