"""Asset quality and capital adequacy, for the whole book and for one borrower's facilities."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import Dated, Route
from controls.api.fields import Money, Text, Word
from exposures.queries.book import ledger_around
from exposures.queries.positions import Figures
from norms.book.vocabulary import ASSET_CLASSES
from norms.prudential.adequacy import adequacy
from norms.prudential.asset_quality import asset_quality
from norms.prudential.facility_figures import Monitored, facility_figures
from norms.prudential.monitoring import not_monitored, prudential_warnings
from norms.serialise import adequacy_json, asset_quality_json, facility_json

AssetQuality = shapes.shape(
    "AssetQuality",
    **shapes.amounts("advances", "gross_npa", "net_npa", "standard_provision", "npa_provision", "shortfall"),
    by_class=s.DictField(child=Money()),
    net_npa_percent=s.CharField(allow_null=True),
)
Adequacy = shapes.shape(
    "Adequacy",
    basis=s.CharField(allow_null=True, help_text="`worked` from the book, or `stated` with the capital."),
    **shapes.amounts("credit_rwa", "market_rwa", "total_rwa", "tier1", "tier2", "credit_capital", allow_null=True),
    **shapes.amounts("surplus", "minimum_capital", "net_capital", allow_null=True),
    crar=s.CharField(allow_null=True),
    tier1_ratio=s.CharField(allow_null=True),
)
Standing = shapes.shape(
    "PrudentialStanding",
    as_of=s.DateField(),
    asset_quality=AssetQuality(allow_null=True),
    adequacy=Adequacy(allow_null=True),
    not_monitored=shapes.texts(help_text="The limits that apply to the lender but lack inputs."),
    warnings=shapes.texts(),
)
Classed = shapes.shape(
    "ClassedFacility",
    id=s.CharField(),
    counterparty_id=s.CharField(),
    **{"class": Word(ASSET_CLASSES, allow_null=True)},
    days_overdue=s.IntegerField(allow_null=True),
    npa_since=s.DateField(allow_null=True),
    **shapes.amounts("provision_required", "provision_held", "weighted", allow_null=True),
)
OfBorrower = shapes.shape("ClassedFacilities", as_of=s.DateField(), facilities=Classed(many=True))


class BorrowerQuery(Dated):
    counterparty_id = Text()


class Prudential(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="Asset quality and capital adequacy", parameters=[Dated], responses=Standing)
    def get(self, request: Request) -> Response:
        """What does not apply, or is not monitored, is null. Each minimum is also among the portfolio limits."""
        query = self.query(Dated)
        figures = Figures(self.lender, query["as_of"], query["known_at"])
        terms, totals = figures.terms, figures.totals
        return Response(
            {
                "as_of": figures.day,
                "asset_quality": asset_quality_json(asset_quality(totals)),
                "adequacy": adequacy_json(adequacy(totals, terms)),
                "not_monitored": [each.name for each in not_monitored(totals, terms)],
                "warnings": list(prudential_warnings(totals, terms)),
            }
        )


class Facilities(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(
        summary="One borrower's classes, provisions and weights", parameters=[BorrowerQuery], responses=OfBorrower
    )
    def get(self, request: Request) -> Response:
        query = self.query(BorrowerQuery)
        figures, id_ = Figures(self.lender, query["as_of"], query["known_at"]), query["counterparty_id"]
        ledger = ledger_around(self.lender, figures.day, [id_], known_at=figures.known_at)
        if id_ not in ledger.parties.records:
            raise NotFound(f"There is no borrower {id_}.")
        found = facility_figures(
            ledger.classification, Monitored.of(figures.totals, figures.terms), ledger.rows_of(id_)
        )
        own = [facility_json(each) for each in found if each.party_id == ledger.parties.id_of(id_)]
        return Response({"as_of": figures.day, "facilities": own})


urlpatterns = [
    path("prudential/", Prudential.as_view(), name="api-prudential"),
    path("prudential/facilities/", Facilities.as_view(), name="api-prudential-facilities"),
]
