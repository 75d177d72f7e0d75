"""The board pack's page on what could put the lender over a limit."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR

from exposures.queries.positions import Figures
from norms.reports.ranking import percent_of
from notation.dates import today_in_india
from notation.printing import long_date
from outlook.queries.calendar import MONTHS, Event, calendar
from outlook.queries.what_if import cushion
from reports.content.common import ID, SCOPE, counted, sentence
from reports.document import Column, Part, Row, Table
from reports.queries.viewpoint import Viewpoint
from ui.figures import ceiling_name, share, the_ceiling, with_unit

# A quarter's pack goes to the Board within the next quarter. An older one is history, and has no calendar.
RECENT = timedelta(92)
TIPPINGS = 8
# The Board's own limits are exceeded first, so extra tipping points are read in order to reach RBI's.
TIPPINGS_READ = 60
_NAMED = (Column("name", "Borrower or limit", "text"), SCOPE._replace(data_only=True), ID)


class Outlook:
    def __init__(self, view: Viewpoint, figures: Figures) -> None:
        self._terms, self._today = view.terms, today_in_india()
        current = view.known_at is None and self._today - RECENT <= view.day <= self._today
        self._events = calendar(view.lender, self._today) if current else None
        found = cushion(figures, TIPPINGS_READ)
        ruled = {(*each.what[:2], each.fall) for each in found if each.what.source == "rule"}
        # If the Board's limit and RBI's are exceeded at the same point, one line covers both.
        self._tippings = [e for e in found if e.what.source == "rule" or (*e.what[:2], e.fall) not in ruled]

    def sentences(self) -> Iterator[str]:
        if events := self._events:
            first = next((each for each in events if each.move.statuses[1] == "breach"), events[0])
            over = f"{with_unit(first.move.excess, ROUND_CEILING)} over {the_ceiling(*_which(first))}"
            yield f"With no new lending, {first.move.name} goes {over} on {long_date(first.day)}."
            if len(events) > 1:
                yield sentence(f"{counted(len(events) - 1, 'other limit')} will be exceeded within a year")
        elif events is not None:
            yield "No known expiry or change of rule puts anything over a limit within a year."
        ruled = next((each for each in self._tippings if each.what.source == "rule"), None)
        if tipping := ruled or next(iter(self._tippings), None):
            what, base = tipping.what, self._terms.capital.base
            fall = f"{with_unit(tipping.fall, ROUND_FLOOR)} ({share(tipping.fall, base)})"
            limit = the_ceiling(what.scope, what.source)
            then = "is no longer met" if what.is_minimum else f"goes over {limit}"
            yield f"{self._terms.rules.base_name} can fall by {fall} before {what.name} {then}."

    @property
    def part(self) -> Part:
        return Part("What is coming", "Outlook", [self._calendar(), self._cushion()])

    def _calendar(self) -> Table:
        columns = [
            *_NAMED,
            Column("ceiling", "Limit", "text", beneath="name"),
            Column("why", "Why", "text", width=16),
            Column("day", "On", "date"),
            Column("excess", "Excess", "excess"),
        ]
        if self._events is None:
            empty = "The calendar looks ahead from today, so only a recent pack, as known now, has one."
            return Table("calendar", "With no new lending", columns, [], empty=empty, fixed=False)
        rows = [
            {
                "name": each.move.name,
                "scope": each.move.scope,
                "id": each.move.id,
                "ceiling": ceiling_name(*_which(each)),
            }
            | {"why": "; ".join(each.reasons), "day": each.day, "excess": each.move.excess}
            for each in self._events
        ]
        title = f"With no new lending, in the {MONTHS} months from {long_date(self._today)}"
        return Table("calendar", title, columns, rows, empty="Nothing goes over a limit.", fixed=False)

    def _cushion(self) -> Table:
        base, name = self._terms.capital.base, self._terms.rules.base_name
        rows: list[Row] = [
            {"name": what.name, "scope": what.scope, "id": what.id, "ceiling": ceiling_name(what.scope, what.source)}
            | {"exposure": what.exposure, "fall": fall, "fall_percent": percent_of(fall, base)}
            for what, _, fall in self._tippings[:TIPPINGS]
        ]
        columns = [
            *_NAMED,
            Column("ceiling", "Goes over", "text", width=8),
            Column("exposure", "Exposure"),
            Column("fall", "After a fall of", "room"),
            Column("fall_percent", f"% of {name}", "percent"),
        ]
        note = "They are listed in the order in which they would go over. Those that are already over are left out."
        return Table("cushion", f"If {name} falls", columns, rows, note, "No fall that was tried puts anything over.")


def _which(event: Event) -> tuple[str, str]:
    return event.move.scope, "rule" if event.move.statuses[1] == "breach" else "policy"
