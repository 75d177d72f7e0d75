"""Columns and phrases that more than one report uses."""

from collections.abc import Sequence
from datetime import date, timedelta

from breaches.queries.register import Entry
from norms.book.vocabulary import MEASURES
from norms.limits.breaches import CAUSES
from norms.prudential.requirements import MINIMA
from notation.printing import grouped, long_date
from reports.document import Column, Row
from reports.queries.viewpoint import Viewpoint
from ui.figures import ceiling_name

SCOPES = {"party": "Single", "group": "Group", "portfolio": "Portfolio"}
SOURCES = {"rule": "RBI", "policy": "Board"}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

ID = Column("id", "Id", "text", data_only=True)
SCOPE = Column("scope", "Single or group", "word", words=SCOPES)

BREACH_COLUMNS = (
    Column("name", "Borrower or limit", "text"),
    SCOPE._replace(data_only=True),
    ID,
    Column("source", "Set by", "word", data_only=True, words=SOURCES),
    Column("measure", "Measure", "word", data_only=True, words=MEASURES),
    Column("ceiling", "Limit exceeded", "text", beneath="name"),
    Column("opened_on", "From", "date"),
    Column("closed_on", "Ended on", "date", words={"": "Still open"}),
    Column("ending", "How it ended", "text", beneath="closed_on"),
    Column("days", "Days", "count"),
    Column("peak_on", "Peak on", "date"),
    Column("peak_exposure", "Exposure"),
    Column("peak_limit", "Limit", "room"),
    Column("peak_excess", "Excess", "excess"),
)


def counted(count: int, one: str, many: str = "") -> str:
    return (
        f"{_NUMBERS[count] if count < len(_NUMBERS) else grouped(count, 0)} {one if count == 1 else many or one + 's'}"
    )


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def short_date(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def breach_row(entry: Entry) -> Row:
    breach, worst = entry.breach, entry.peak
    return {
        "name": breach.name,
        "scope": breach.target.scope,
        "id": breach.target.code,
        "source": breach.source,
        "measure": breach.measure,
        "ceiling": ceiling_name(breach.target.scope, breach.source, breach.measure),
        "opened_on": breach.opened_on,
        "closed_on": entry.closed_on,
        "ending": entry.ending.label if entry.ending else "",
        "days": entry.days,
        "peak_on": worst.start,
        "peak_exposure": worst.exposure,
        "is_minimum": breach.target.scope == "portfolio" and breach.target.code in MINIMA,
        "peak_limit": worst.limit,
        "peak_excess": worst.amount,
        "cause": CAUSES.get(breach.cause, ""),
        "link": breach.pk and ("breach", breach.pk),
    }


def coverage(view: Viewpoint, first: date, last: date) -> tuple[bool, str]:
    """Whether any day of the period can be judged, and a sentence on those that cannot."""
    gaps: Sequence[tuple[date, date]] = list(view.gaps(first, last))
    if gaps == [(first, last)]:
        return False, "Not supplied: there is no book, or no usable capital or rule, for this period."
    if gaps == [(first, view.first_day - timedelta(1))]:
        return True, f"The book begins on {long_date(view.first_day)}; earlier days are not supplied."
    stretches = " and ".join(f"from {long_date(start)} to {long_date(end)}" for start, end in gaps)
    return True, stretches and f"Not supplied {stretches}: there is no book, usable capital or rule for those days."
