"""Reminds risk staff of a return that is due with RBI and has not been signed off."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.urls import reverse

from alerts.models import Alert
from controls.models import Lender
from controls.queries import settings_of, source_dates
from norms.reports.duties import duties
from norms.rulebook.citations import citation_in_words
from notation.printing import long_date
from reports.document import KINDS
from reports.models import SignedReport

NOTICE = timedelta(5)


def report_alerts(lender: Lender, today: date) -> Iterator[Alert]:
    """One alert shortly before the last period's due date, and one after it. Members file, not a consolidated book."""
    settings = settings_of(lender, today)
    if lender.consolidates_id or today < (rulebook := settings.load_rulebook()).start:
        return
    for duty in duties(rulebook.on(today), settings.profile):
        if duty.days is None or duty.rule is None:
            continue
        end, title = duty.period_ends(today)[0], KINDS[duty.report]
        due = end + timedelta(duty.days)
        signed = SignedReport.objects.filter(lender=lender, kind=duty.report, as_of=end)
        if today < due - NOTICE or signed.exists() or not source_dates(lender, end):
            continue
        is_late = today > due
        yield Alert(
            kind="report_due",
            key=f"report_{'overdue' if is_late else 'due'}:{duty.report}:{end}",
            title=f"Return {'overdue since' if is_late else 'due on'} {long_date(due)}: {title}",
            text=f"The report as on {long_date(end)} has not been signed off in Headroom. It must reach RBI within "
            f"{duty.days} days of that date ({citation_in_words(duty.rule.citation)})."
            + f" It is filed only by {duty.only_if}."
            * bool(duty.only_if),
            path=f"{reverse(f'report-{duty.report}')}?as_of={end}",
            facts={"report": duty.report, "as_of": str(end), "due_on": str(due), "overdue": is_late},
        )
