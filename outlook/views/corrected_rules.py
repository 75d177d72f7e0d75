"""The figures that moved because an upgrade corrected a rule."""

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.urls import path, reverse
from django.utils.html import format_html

from controls.access import Right
from controls.views.page_context import PageContext, page
from exposures.models import Restatement
from exposures.queries.recalculations import restatements
from norms.book.vocabulary import STATUSES
from ui.columns import WIDE_NUMERIC, CroreColumn, DayColumn, StatusColumn, WordColumn
from ui.figures import status_in_a_sentence
from ui.lists import Listing, list_page

SCOPES = {"party": "Borrower", "group": "Group", "portfolio": "Portfolio limit"}


class RestatementTable(tables.Table):
    scope = tables.Column(visible=False)
    code = tables.Column("Id", visible=False)
    name = tables.Column("Borrower, group or limit")
    as_of = DayColumn("Figures as on", accessor="recalculation__compared_on")
    status_before = WordColumn(STATUSES, visible=False)
    status = StatusColumn(verbose_name="Status")
    exposure_before = CroreColumn("Exposure before", attrs=WIDE_NUMERIC)
    exposure = CroreColumn("Exposure after", attrs=WIDE_NUMERIC)
    headroom_before = CroreColumn("Headroom before", room=True, attrs=WIDE_NUMERIC)
    headroom = CroreColumn("Headroom after", room=True)

    wide_only = ("as_of",)

    def render_name(self, record: Restatement) -> str:
        was = f", was {status_in_a_sentence(record.status_before)}" * (record.status_before != record.status)
        name = record.name
        if record.exposure is not None:
            url = reverse("portfolio-limit" if record.scope == "portfolio" else record.scope, args=[record.code])
            name = format_html('<a href="{}?as_of={}">{}</a>', url, record.recalculation.compared_on.isoformat(), name)
        return format_html("{}<small>{}{}</small>", name, SCOPES[record.scope], was)

    def value_name(self, value: str) -> str:
        return value


@page(Right.READ_POSITIONS, today_only=True)
def corrected_rules(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    table = RestatementTable(restatements(viewer.lender))
    listing = Listing(request, table, "position", "positions", "No upgrade has moved a figure.")
    lede = (
        "When an upgrade corrects a rule, every figure is worked out again, for past dates too. These positions moved "
        "with no change in the book. Open one to see the paragraph behind its figure. Signed reports stay as they were "
        "signed, and are flagged if they would now differ."
    )
    return list_page(listing, {"kicker": "What changed", "title": "Moved by a corrected rule", "lede": lede})


urlpatterns = [path("changes/corrected-rules/", corrected_rules, name="corrected-rules")]
