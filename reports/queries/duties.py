"""The reports that apply to a lender on a date, with when each is due and whether it has been signed off."""

from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from controls.models import Lender
from controls.queries import settings_of
from exposures.queries.book import terms_on
from norms.errors import CannotCalculate
from norms.prudential.adequacy import has_rwa
from norms.reports.duties import MONTHLY, QUARTERLY, YEARLY, Duty, duties
from reports.document import KINDS
from reports.models import SignedReport

FREQUENCIES = {MONTHLY: "monthly", QUARTERLY: "quarterly", YEARLY: "yearly"}


class Filing(NamedTuple):
    as_of: date
    due_on: date | None
    # The number of the latest report signed off for that date.
    signed: int | None


class Offer(NamedTuple):
    report: str
    title: str
    frequency: str | None
    within_days: int | None
    only_if: str
    citation: str
    # The last period to have ended, and the one that is running.
    periods: list[Filing]

    @property
    def timing(self) -> str:
        if not self.frequency:
            return ""
        within = "" if self.within_days is None else f", within {self.within_days} days"
        return f"{self.frequency.capitalize()}{within}." + (f" Filed only by {self.only_if}." if self.only_if else "")


def offers(lender: Lender, day: date, known_at: datetime | None = None) -> list[Offer]:
    """Before its rulebook begins, a lender is offered what applies on the rulebook's first day."""
    settings = settings_of(lender, day, known_at)
    rulebook = settings.load_rulebook()
    rows = SignedReport.objects.filter(lender=lender).order_by("pk").values_list("kind", "as_of", "pk")
    signed = {(kind, as_of): number for kind, as_of, number in rows}

    def offer(duty: Duty) -> Offer:
        periods = [Filing(end, duty.due_on(end), signed.get((duty.report, end))) for end in duty.period_ends(day)]
        citation = duty.rule.citation if duty.rule else ""
        frequency = FREQUENCIES.get(duty.months)
        return Offer(duty.report, KINDS[duty.report], frequency, duty.days, duty.only_if, citation, periods)

    found = list(duties(rulebook.on(max(day, rulebook.start)), settings.profile))
    with suppress(CannotCalculate):
        if has_rwa(terms := terms_on(lender, day, known_at)) or (terms.rules.applying("market.link") and terms.trading):
            found.append(Duty("capital-adequacy"))
    return list(map(offer, found))
