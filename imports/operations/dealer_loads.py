"""What a load does to a dealer's two tables: its control totals, and what a person must confirm."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, F, Sum
from django.db.models.functions import Abs

from controls.models.versions import ExactField
from controls.queries import Period, settings_of
from exposures.models import DealerDayVersion, TradingVersion
from exposures.operations.loading import Loaded
from exposures.queries.book import terms_on
from imports.reader.problems import some
from imports.reader.reading import ABSURDLY_SMALL
from norms.arithmetic import ZERO
from norms.book.rows import DealerDay
from norms.book.vocabulary import DAILY_FIGURES, DEALER_TABLES
from norms.errors import CannotCalculate
from norms.prudential.daily_figures import DailyFigures
from norms.prudential.requirements import is_dealer
from norms.serialise import money
from notation.dates import today_in_india
from notation.printing import in_words, long_date

# A trading book swings more from day to day than a loan book does.
MOST_FALL = Decimal(1) / 3
# Lakh read for crore is a hundredth.
OUT_OF_SCALE = 50


class _Size(NamedTuple):
    number: int
    net: Decimal
    # Longs and shorts together, and the same weighted by duration.
    gross: Decimal
    weighted: Decimal


def _sizes(loaded: Loaded, day: date) -> Iterator[_Size]:
    """The source's trading book before the load, and after it."""
    for known_at in (loaded.known_before, None):
        rows = TradingVersion.objects.on(loaded.load.lender, day, known_at).filter(source=loaded.load.source)
        sums = {"net": F("market_value"), "gross": Abs("market_value"), "weighted": Abs("market_value") * F("duration")}
        totals = {name: Sum(each, default=ZERO, output_field=ExactField()) for name, each in sums.items()}
        yield _Size(**rows.aggregate(number=Count("*"), **totals))


def control_totals(loaded: Loaded) -> dict[str, Any]:
    if "trading" not in loaded.load.tables:
        return {}
    sides = zip(("before", "after"), _sizes(loaded, loaded.load.as_of), strict=True)
    totals = {when: {"count": size.number, "total": money(size.net)} for when, size in sides}
    return {"trading": {"column": "market_value", **totals}}


def warnings(loaded: Loaded) -> Iterator[str]:
    load = loaded.load
    if brought := [table for table in DEALER_TABLES if table in load.tables]:
        rulebook = settings_of(load.lender, max(load.as_of, today_in_india())).load_rulebook()
        if not is_dealer(rulebook):
            yield (
                f"No limit uses {' or '.join(brought)}, because this lender does not follow a primary dealer's "
                "rulebook. The rows are kept in case that changes."
            )


def questions(loaded: Loaded) -> Iterator[str]:
    if "trading" in loaded.written and loaded.written["trading"].touched:
        yield from _trading_fell(loaded)
    if "dealer_days" in loaded.written and loaded.written["dealer_days"].touched:
        before, after = (_days(loaded, known_at) for known_at in (loaded.known_before, None))
        written = [row for day, row in sorted(after.items()) if row != before.get(day)]
        yield from _restated(before, written)
        yield from _out_of_scale(loaded, before, written)
        if ahead := [long_date(row.date) for row in written if row.date > today_in_india()]:
            yield (
                f"The daily figures for {some(ahead)} are dated ahead, and will not count before then. Check that "
                "the day and the month have not been swapped."
            )


def _trading_fell(loaded: Loaded) -> Iterator[str]:
    before, after = _sizes(loaded, loaded.load.as_of)
    gross, weighted = (
        old - new > old * MOST_FALL for old, new in ((before.gross, after.gross), (before.weighted, after.weighted))
    )
    if gross:
        yield (
            f"The trading book of {loaded.load.source}, longs and shorts together, would fall from "
            f"{in_words(before.gross)} to {in_words(after.gross)}. That is more than a third, and it lowers the "
            "capital needed for market risk. Check that the file is complete and is in the right unit."
        )
    elif weighted:
        yield (
            f"The trading book of {loaded.load.source}, weighted by duration, would fall by more than a third. That "
            "lowers the capital needed for market risk. Check that the durations are there, and are in years."
        )


def _days(loaded: Loaded, known_at: datetime | None) -> dict[date, DealerDay]:
    spans = Period(loaded.load.lender, date.min, date.max, known_at).read(DealerDayVersion)
    return {span.value.date: span.value for span in spans}


def _restated(before: dict[date, DealerDay], written: list[DealerDay]) -> Iterator[str]:
    """Either direction can hide a breach: less hedged is worse, and more lent lowers the floor on securities."""
    changes = [
        f"{name} on {long_date(row.date)} from {in_words(old)} to {in_words(getattr(row, name))}"
        for row in written
        for name in DAILY_FIGURES
        if (old := getattr(before.get(row.date), name, None)) is not None and getattr(row, name) not in (old, None)
    ]
    if changes:
        yield f"The file changes daily figures that are already recorded: {some(changes)}. Check that it is right."


def _out_of_scale(loaded: Loaded, before: dict[date, DealerDay], written: list[DealerDay]) -> Iterator[str]:
    """Compares the new figures with those that they follow, or with the capital if there are none."""
    given = {
        name: amount
        for row in written
        for name in DAILY_FIGURES
        if (amount := getattr(row, name)) and amount != getattr(before.get(row.date), name, None)
    }
    if not given:
        return
    largest, daily = max(map(abs, given.values())), DailyFigures(before.values())
    least = max(abs(daily.amount(name, written[-1].date)) for name in given) / OUT_OF_SCALE
    with suppress(CannotCalculate):
        least = least or terms_on(loaded.load.lender, today_in_india()).capital.base * ABSURDLY_SMALL
    if largest < least:
        yield (
            f"The latest of the new daily figures are at most {in_words(largest)}, which is very small for this "
            "lender. Check the unit: figures in crore may have been read as rupees or lakh."
        )
