"""The proposals referred to the Board. Directors can read these, though they cannot read other checks."""

from typing import Any

import django_filters as filters
import django_tables2 as tables
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path, reverse
from django.utils.html import format_html

from controls.access import Right
from controls.views.filters import Search
from controls.views.page_context import PageContext, lender_of, page
from sanctions.models import Referral
from sanctions.queries.referrals import STATES, UNDECIDED, awaiting_the_board, referrals_of
from sanctions.views.answers import in_words, items_in_words
from sanctions.wording import reason, revived
from ui.columns import CroreColumn, DayColumn, StatusColumn
from ui.declarations import Entry, Panel
from ui.lists import Listing, list_page

SHADES = {"open": "warn", "awaiting_approval": "watch", "resolved": "good", "declined": "plain"}
SHOWN = 5


class ReferralFilter(filters.FilterSet):
    q = Search("Borrower or application", "referred__name__icontains", "referred__reference__iexact")


class ReferralTable(tables.Table):
    name = tables.Column("Borrower", accessor="referred__name", attrs={"th": {"class": "third"}})
    amount = CroreColumn("Amount", accessor="referred__amount")
    why = tables.Column("Why it needs Board approval", accessor="referred__answer", orderable=False)
    note = tables.Column(visible=False)
    referred_by = tables.Column("Referred by", accessor="referred_by__username", visible=False)
    referred_at = DayColumn("Referred on")
    state = StatusColumn(STATES, SHADES, verbose_name="Decision", orderable=False)
    resolution = tables.Column(visible=False)

    wide_only = ("why", "referred_at")

    def render_name(self, record: Referral) -> str:
        url = reverse("referral", args=[record.pk])
        return format_html('<a href="{}">{}</a><small>{}</small>', url, record.referred.name, record.note)

    def value_name(self, value: str) -> str:
        return value

    def render_why(self, value: Any) -> str:
        return reason(revived(value))


@page(Right.READ_POSITIONS, today_only=True)
def referrals(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    rows = referrals_of(viewer.lender).order_by(Case(When(UNDECIDED, then=0), default=1), "-id")
    found = ReferralFilter(request.GET, rows)
    empty = "No proposal has been referred to the Board."
    listing = Listing(request, ReferralTable(found.qs), "referral", "referrals", empty, found.form)
    lede = "Proposals that need Board approval. Those that still await a decision come first."
    return list_page(listing, {"title": "Referred to the Board", "lede": lede})


@page(Right.READ_POSITIONS, today_only=True)
def referral_page(request: HttpRequest, viewer: PageContext, pk: int) -> HttpResponse:
    referral = get_object_or_404(referrals_of(viewer.lender), pk=pk)
    kept = referral.referred
    action = "Record the decision" if viewer.may["change"] and referral.state == "open" else "Open the check"
    context = {
        "viewer": viewer,
        "kicker": "Referred to the Board",
        "title": kept.name,
        "actions": [(action, reverse("kept-check", args=[kept.pk]))] * viewer.may["read_book"],
        "referral": referral,
        "state": STATES[referral.state],
        "shade": SHADES[referral.state],
        "kept": kept,
        "answer": in_words(kept.answer, kept.amount, kept.proposal),
        "items": items_in_words(kept.proposal, kept.answer),
    }
    return render(request, "sanctions/referral.html", context)


def _awaiting(request: HttpRequest, viewer: PageContext) -> dict[str, Any] | None:
    found = list(awaiting_the_board(viewer.lender)[: SHOWN + 1]) if viewer.is_live else []
    return {"referrals": found[:SHOWN], "more": len(found) > SHOWN} if found else None


def _count(request: HttpRequest) -> int:
    return awaiting_the_board(lender).count() if (lender := lender_of(request)) else 0


urlpatterns = [
    path("referrals/", referrals, name="referrals"),
    path("referrals/<int:pk>/", referral_page, name="referral"),
]
navigation = [Entry("Board referrals", "referrals", "Sanction", 25, Right.READ_POSITIONS, count=_count)]
panels = [Panel(place, "sanctions/awaiting_the_board.html", _awaiting, 5) for place in ("dashboard", "work")]
