import json
from collections.abc import Collection
from datetime import date
from functools import cache
from hashlib import sha256
from typing import Any

from django.db import connection
from django.db.models import Case, Exists, OuterRef, Q, QuerySet, Value, When

from controls.models import Approval, Lender
from controls.prepared import fetch
from controls.queries import Period
from diligence.models import Rebuttal, Suggestion
from exposures.queries.book import History
from groups.models import LinkVersion
from groups.queries.clusters import connected_parties
from norms.limits.ledger import Ledger

STATES = {"open": "Open", "waiting": "Waiting for approval", "decided": "Decided", "rebutted": "Not connected"}
_PAIR = ("lender", "kind", "one", "other")


def with_state() -> QuerySet[Any]:
    """Adds each suggestion's `state`. It is derived on reading, so a search and a person never overwrite each other."""
    answered = Rebuttal.objects.filter(keys__contains=OuterRef("keys"), **{name: OuterRef(name) for name in _PAIR})
    state = Case(
        When(approval__state=Approval.State.WAITING, then=Value("waiting")),
        When(Exists(answered), then=Value("rebutted")),
        When(Q(acted_on=True) | Q(approval__state=Approval.State.APPROVED), then=Value("decided")),
        default=Value("open"),
    )
    return Suggestion.objects.annotate(state=state).order_by("-lost", "-strength", "id")


def suggestions_of(lender: Lender, parties: Collection[str] | None = None) -> QuerySet[Any]:
    """The suggestions, with those that would lose the most headroom first."""
    found = with_state().filter(lender=lender)
    return found if parties is None else found.filter(Q(one__in=parties) | Q(other__in=parties))


@cache
def _with_state_sql() -> str:
    return str(connection.ops.compose_sql(*with_state().order_by().query.sql_with_params()))  # type: ignore[attr-defined]


def suggestions_about(
    lender: Lender, parties: Collection[str], states: Collection[str], most: int | None = None
) -> list[Suggestion]:
    """As `suggestions_of`, for a check: the ORM takes longer to build this query than the database does to run it."""
    columns = [field.attname for field in Suggestion._meta.concrete_fields]
    # The `+ 0` keeps the planner from walking the whole book's suggestions in order, to find these few.
    rows = fetch(
        f"""SELECT {", ".join(columns)} FROM ({_with_state_sql()}) AS suggestion WHERE lender_id = %(lender)s
        AND (one = ANY(%(ids)s) OR other = ANY(%(ids)s)) AND state = ANY(%(states)s)
        ORDER BY lost + 0 DESC, strength DESC, id LIMIT %(most)s""",
        {"lender": lender.pk, "ids": list(parties), "states": list(states), "most": most},
    )
    found = [Suggestion.from_db(connection.alias, columns, row) for row in rows]
    for each in found:
        each.pointer = each.pointer and json.loads(each.pointer)
    return found


def rebuttals_of(suggestion: Suggestion) -> QuerySet[Rebuttal]:
    return Rebuttal.objects.filter(**{name: getattr(suggestion, name) for name in _PAIR}).order_by("-id")


def seal_of(suggestion: Suggestion) -> str:
    """A fingerprint of the evidence, so that nobody rebuts evidence that they have not seen."""
    return sha256(str(sorted(suggestion.keys)).encode()).hexdigest()[:16]


def structure_around(lender: Lender, day: date, parties: Collection[str]) -> Ledger:
    """These parties with their groups, and no facilities."""
    ids = connected_parties(lender, parties)
    return History(Period(lender, day, day)).with_terms().with_connections(ids).ledger_on(day)


def links_between(lender: Lender, day: date, one: Collection[str], other: Collection[str]) -> QuerySet[Any]:
    either = Q(from_id__in=one, to_id__in=other) | Q(from_id__in=other, to_id__in=one)
    return LinkVersion.objects.on(lender, day).filter(either).order_by("ref", "source")
