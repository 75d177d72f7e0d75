"""Every amount that is exempt, offset or moved."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.utils.http import urlencode

from controls.access import Right
from controls.views.page_context import PageContext, page
from controls.views.rows import url_of
from exposures.queries.book import ledger_around
from exposures.queries.positions import Figures, spans_on
from exposures.views.figures import figures_of
from norms.arithmetic import ZERO
from norms.book import vocabulary as words
from norms.exposure.book_totals import of_kind
from norms.rulebook.rules import Rule
from ui.columns import CitationColumn, CroreColumn, DayColumn, WordColumn
from ui.declarations import Entry
from ui.forms import WordField
from ui.lists import Listing, list_page

OUTCOMES = {"exempt": "Exempt", "offset": "Offset", "moved_out": "Shifted to guarantor"}

# Each party is measured afresh for its working, so a page reads only this many. An export reads them all.
RELIEVED_PARTIES = 300
SOON = timedelta(90)


@dataclass(frozen=True)
class Exemption:
    party_id: str
    party: str
    reference: str
    outcome: str
    reason: str
    amount: Decimal
    rule: Rule
    expires: date | None

    @property
    def url(self) -> str:
        return f"{url_of('party', self.party_id)}?{urlencode({'tab': 'working', 'of': self.reference})}"


class ExemptionFilter(forms.Form):
    q = forms.CharField(label="Borrower", required=False, widget=forms.SearchInput)
    outcome = WordField(OUTCOMES, "Any", label="Effect")
    reason = WordField(words.RELIEFS, "Any", label="Basis")
    expiring = WordField({"soon": f"Within {SOON.days} days"}, "Any", label="Expires")


class ExemptionTable(tables.Table):
    party = tables.Column("Borrower", linkify=lambda record: url_of("party", record.party_id))
    reference = tables.Column("Facility", linkify=lambda record: record.url, attrs={"td": {"class": "nowrap"}})
    outcome = WordColumn(OUTCOMES, "Effect")
    reason = WordColumn(words.RELIEFS, "Basis")
    rule = CitationColumn("Rule")
    expires = DayColumn()
    amount = CroreColumn()

    wide_only = ("outcome", "reference", "rule", "expires")
    export_headings = {"party": "Party", "reason": "Ground"}


def _relieved_parties(viewer: PageContext, asked: dict[str, Any], most: int | None) -> list[str]:
    """The parties with relief, most first. Figures as known at a past moment are not stored, so are measured afresh."""
    if viewer.known_at:
        known = Figures(viewer.lender, viewer.as_of, viewer.known_at).positions("party", q=asked.get("q", ""))
        reliefs = sorted((each.sums.exposure - each.sums.gross, each.id) for each in known)
        return [id_ for relief, id_ in reliefs if relief][:most]
    spans = spans_on(viewer.lender, min(viewer.as_of, viewer.today)).filter(
        target__scope="party", gross__gt=F("exposure")
    )
    spans = spans.filter(Q(name__icontains=asked["q"]) | Q(target__code=asked["q"])) if asked.get("q") else spans
    if reason := asked.get("reason"):
        spans = spans.filter(tallies__has_any_keys=[f"{outcome}:{reason}" for outcome in OUTCOMES])
    if outcome := asked.get("outcome"):
        spans = spans.filter(**{f"{outcome}__gt": 0})
    return list(spans.order_by(F("exposure") - F("gross")).values_list("target__code", flat=True)[:most])


def _exemptions(viewer: PageContext, asked: dict[str, Any], most: int | None) -> tuple[list[Exemption], bool]:
    ids, reason, outcome = _relieved_parties(viewer, asked, most), asked.get("reason"), asked.get("outcome")
    ledger = ledger_around(viewer.lender, viewer.as_of, ids, known_at=viewer.known_at)
    found = []
    for claim in (claim for id_ in ids for claim in ledger.claims_on(id_)):
        party, until = ledger.parties.name_of(claim.party_id), claim.facility.cover_until if claim.facility else None
        for effect, ground, amount, rule, _ in claim.reliefs:
            expires = until if ground in words.COVERS or claim.type == "protection" else None
            due = not asked.get("expiring") or (expires and expires <= viewer.as_of + SOON)
            if amount and due and reason in (None, "", ground) and outcome in (None, "", effect):
                found.append(Exemption(claim.party_id, party, claim.reference, effect, ground, amount, rule, expires))
    return sorted(found, key=lambda each: -each.amount), len(ids) == most


@page(Right.READ_POSITIONS)
def exemptions(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    form, totals = ExemptionFilter(request.GET), figures_of(request, viewer).totals
    form.is_valid()
    found, cut = _exemptions(viewer, form.cleaned_data, None if request.GET.get("export") else RELIEVED_PARTIES)
    context = {
        "lede": "Every amount that is left out of a borrower’s exposure, with its basis and the day on which it ends.",
        "totals": [(kind, name, sum(of_kind(totals, kind).values(), ZERO)) for kind, name in OUTCOMES.items()],
        "cut": cut and RELIEVED_PARTIES,
    }
    empty = "All exposure counts in full. Record a facility’s cash margin or cover to see it here."
    listing = Listing(request, ExemptionTable(found), "exemption", "exemptions", empty, form)
    return list_page(listing, context, "exposures/exemptions.html")


urlpatterns = [path("exemptions/", exemptions, name="exemptions")]
navigation = [Entry("Exemptions", "exemptions", "Limits", 30, Right.READ_POSITIONS)]
