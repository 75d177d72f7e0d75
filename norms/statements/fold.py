"""Turns the statements about a record that have not been withdrawn into the record's values over time."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from norms.book.vocabulary import CAPITAL_STATUSES

Fields = Mapping[str, object]
_STATUS_RANK: Mapping[object, int] = {status: rank for rank, status in enumerate(CAPITAL_STATUSES)}


class Words(NamedTuple):
    """What one statement says about one record.

    With no `changes`, the record is `whole`, or is gone if that is None. With `changes`, those fields change and the
    others stay; `whole` is then only what they are applied to if there is no record yet.
    """

    whole: Fields | None = None
    changes: Fields | None = None
    # For a person's edit of a loaded link, what the source was saying at the time.
    answers: Fields | None = None


class Said(NamedTuple):
    day: date
    # The order of arrival, which decides only between statements of the same day.
    order: int
    words: Words
    by_hand: bool = False


class Value(NamedTuple):
    """A record's fields from `start` until the day before `until`."""

    start: date
    until: date
    fields: Fields
    # The order of the last statement that counted.
    order: int


def values_over_time(table: str, statements: Iterable[Said]) -> list[Value]:
    current: Fields | None = None
    answered: Fields | None = None
    by_day: dict[date, tuple[Fields | None, int]] = {}
    for day, order, words, by_hand in sorted(statements, key=lambda each: each[:2]):
        if not by_hand and (
            _repeats(words.whole, answered, current) or _brings_worse_accounts(table, words.whole, current)
        ):
            continue
        current, answered = _after(current, words), words.answers
        by_day[day] = current, order
    values: list[Value] = []
    for day, (fields, order) in by_day.items():
        if values and values[-1].until == date.max:
            same = values[-1].fields == fields
            values[-1] = values[-1]._replace(order=order) if same else values[-1]._replace(until=day)
            if same:
                continue
        if fields is not None:
            values.append(Value(day, date.max, fields, order))
    return values


def _after(current: Fields | None, words: Words) -> Fields | None:
    if words.changes is not None:
        base = words.whole if current is None else current
        return None if base is None else {**base, **words.changes}
    # A file has no column for the members that a group's limit was set for, so restating the limit keeps them.
    if words.whole and current and current.get("members") and not words.whole.get("members"):
        return {**words.whole, "members": current["members"]}
    return words.whole


def _repeats(stated: Fields | None, answered: Fields | None, decided: Fields | None) -> bool:
    """Whether a load only repeats a link that a person has confirmed, rebutted or ended. `reason` is ignored."""
    if stated is None or answered is None or _substance(stated) != _substance(answered):
        return False
    return decided is None or any(decided[name] != answered[name] for name in ("status", "until"))


def _substance(link: Fields) -> Fields:
    # Statements made before there was an rbi_reference do not have it.
    return {"rbi_reference": "", **link, "reason": ""}


def _brings_worse_accounts(table: str, stated: Fields | None, current: Fields | None) -> bool:
    return bool(table == "capital" and stated and current and is_outranked(stated["status"], current["status"]))


def is_outranked(status: object, by: object) -> bool:
    """Whether `status` ranks below `by`. Provisional accounts never replace audited ones, even if they come later."""
    return _STATUS_RANK[status] > _STATUS_RANK[by]
