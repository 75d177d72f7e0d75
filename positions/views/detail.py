"""What a party's page and a group's have in common."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.http import urlencode

from controls.errors import Invalid
from controls.views.page_context import PageContext
from controls.views.rows import row_url, url_of
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion
from exposures.queries.trends import trend
from norms.arithmetic import ZERO, add_years
from norms.book.rows import Facility
from norms.book.vocabulary import FACILITY_TYPES
from norms.checks.proposals import Item, Proposal
from norms.checks.unsaid import details_of, with_details
from norms.checks.verdict import Answer
from norms.errors import CannotCalculate, ColumnsMissing
from norms.exposure.claims import Claim
from norms.limits.ceilings import Ceiling
from norms.limits.positions import Position
from notation.printing import CRORE
from positions.queries import LivePositions
from positions.views.bars import bullet_of
from sanctions.queries.checks import answer_for
from sanctions.queries.holds import live_holds
from sanctions.views.proposal_forms import usual_terms
from ui.charts import Point, Step, common_scale
from ui.columns import CroreColumn
from ui.figures import ceiling_name, excess_in_words
from ui.lists import Listing, list_page
from ui.tabs import Tabs

WORKINGS_SHOWN = 25
KINDS = {**FACILITY_TYPES, "derivative": "Derivative", "repo": "Repo", "protection": "Cover given"}


class ClaimLine(NamedTuple):
    reference: str
    party: str
    kind: str
    gross: Decimal
    exempt: Decimal
    offset: Decimal
    moved_out: Decimal
    exposure: Decimal
    claim: Claim

    @property
    def working_url(self) -> str:
        return f"{url_of('party', self.claim.party_id)}?{urlencode({'tab': 'working', 'of': self.reference})}"

    @property
    def record_url(self) -> str:
        if facility := self.claim.facility:
            return row_url(FacilityVersion, facility.facility_id, facility.source)
        model = DerivativeVersion if self.claim.type == "derivative" else RepoVersion
        return row_url(model, self.claim.trades[0].trade_id) if len(self.claim.trades) == 1 else ""


class ClaimTable(tables.Table):
    reference = tables.Column(linkify=lambda record: record.working_url, attrs={"td": {"class": "nowrap"}})
    party = tables.Column("Borrower")
    kind = tables.Column("Type")
    gross = CroreColumn()
    exempt = CroreColumn()
    offset = CroreColumn()
    moved_out = CroreColumn("Shifted to guarantor")
    exposure = CroreColumn()

    wide_only = ("kind", "exempt", "offset", "moved_out")
    export_headings = {"party": "Party", "moved_out": "Moved out"}


def claim_lines(around: LivePositions, parties: Sequence[str]) -> list[ClaimLine]:
    """Returns the largest claim first."""
    lines = [
        ClaimLine(
            claim.reference,
            around.ledger.parties.name_of(party),
            KINDS[claim.type] + (f" ({around.ledger.rules.addon_name})" if claim.addon else ""),
            claim.gross,
            claim.relieved("exempt"),
            claim.relieved("offset"),
            claim.relieved("moved_out"),
            claim.exposure,
            claim,
        )
        for party in parties
        for claim in around.claims(party)
    ]
    return sorted(lines, key=lambda line: (-line.exposure, -line.gross))


def trial(viewer: PageContext, around: LivePositions, party: str) -> Answer | None:
    """An unsaved check of a typical facility in the party's main sector. None unless the page shows today's book."""
    if not viewer.is_live:
        return None
    own = [each for each in around.ledger.facilities_of(party) if each.obligor_id == party and each.sector]
    sector = max(own, key=lambda each: each.outstanding).sector if own else "a new sector"
    usual = Facility(party, "term_loan", CRORE, sector=sector)._replace(**usual_terms(around.ledger.rules))
    with suppress(CannotCalculate, Invalid):
        try:
            return answer_for(viewer.lender, Proposal((Item(usual),)))
        except ColumnsMissing as missing:
            # A limit turns on something such as the state, so it is taken from the party's largest facility.
            largest = max(around.ledger.facilities_of(party), key=lambda each: each.outstanding, default=usual)
            like = with_details(Item(usual), details_of(largest, missing.columns))
            return answer_for(viewer.lender, Proposal((like,)))
    return None


def _steps(position: Position) -> list[Step]:
    sums = position.sums
    reliefs = {"Exempt": sums.exempt, "Offset": sums.offset, "Shifted to guarantor": sums.moved_out}
    falls = [Step(name, -amount) for name, amount in reliefs.items()]
    return [Step("Gross", sums.gross, True), *falls, Step("Exposure", sums.exposure, True)]


def point_of(day: date, position: Position) -> Point:
    return Point(day, position.sums.exposure, next(each.limit for each in position.ceilings if each.measure == "total"))


def _points(viewer: PageContext, position: Position) -> list[Point]:
    """The past year's trend. Empty on a page "as known then", since exposures are stored only as now known."""
    if viewer.known_at:
        return []
    last = min(viewer.as_of, viewer.today)
    return [point_of(*each) for each in trend(viewer.lender, position.scope, position.id, add_years(last, -1), last)]


def target_page(
    request: HttpRequest,
    viewer: PageContext,
    around: LivePositions,
    position: Position,
    shown: Tabs,
    own: dict[str, Any],
) -> HttpResponse:
    scope, held = position.scope, around.held(position) if viewer.is_live else {}
    reserved = sum(held.values(), ZERO)
    ceilings = [
        (
            ceiling_name(scope, each.source, each.measure),
            each,
            bullet_of([each], _shade(each), reserved * (each.measure == "total")),
        )
        for each in position.ceilings
    ]
    context = own | {
        "viewer": viewer,
        "title": position.name,
        "position": position,
        "excess": excess_in_words(position.ceilings),
        "tabs": shown,
        "addon_name": around.ledger.rules.addon_name,
        "ceilings": ceilings,
        "scale": common_scale(bar for *_, bar in ceilings),
        "reserved": reserved,
        "usual": "an AA bond" if usual_terms(around.ledger.rules) else "a term loan",
    }
    template, parties = f"positions/{scope}.html", [position.id] if scope == "party" else position.members
    if shown.current == "overview":
        holds = live_holds(viewer.lender, position.members) if held else []
        context["holds"] = [(hold, held[hold.reference]) for hold in holds if hold.reference in held]
        context |= {"steps": _steps(position), "points": _points(viewer, position)}
    elif shown.current == "facilities":
        table = ClaimTable(claim_lines(around, parties), exclude=["party"] * (scope == "party"))
        empty = "It has no facility or trade on this date."
        return list_page(
            Listing(request, table, "facility or trade", "facilities and trades", empty), context, template
        )
    elif shown.current == "working":
        lines = [each for each in claim_lines(around, parties) if request.GET.get("of") in (None, each.reference)]
        context |= {"claims": lines[:WORKINGS_SHOWN], "more_claims": len(lines) > WORKINGS_SHOWN}
    return render(request, template, context)


def _shade(ceiling: Ceiling) -> str:
    return "within" if not ceiling.is_exceeded else "breach" if ceiling.source == "rule" else "over_policy"
