"""Days past due, as loan systems export them, turned into the date from which a facility is overdue."""

from datetime import date, timedelta

from imports.reader.cells import Cells
from imports.reader.sheet import Sheet

MOST_DAYS = 36_500


def date_from_days(sheet: Sheet, day: date) -> None:
    """`day` is the date of the file's balances. The due date is day 1, and a row's own `overdue_since` wins."""
    if "days_past_due" not in sheet.values:
        return
    days = Cells.of(sheet.values.pop("days_past_due"))
    absurd = {each for each in days.values if each and not 0 < each <= min(MOST_DAYS, day.toordinal())}
    for index in days.rows_with(absurd):
        sheet.fault(index, "days_past_due", f"It must be from 0 to {MOST_DAYS:,}.", str(days[index]))
    counted = days.map(lambda each: day - timedelta(each - 1) if each and each not in absurd else None)
    sheet.values["overdue_since"] = Cells.zipped(sheet.cells("overdue_since"), counted).map(
        lambda two: two[0] or two[1]
    )
