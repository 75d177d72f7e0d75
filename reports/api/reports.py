from typing import Any

from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers as s
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api.base import Dated, ForLender, Paged, Route, page_of
from controls.api.fields import Text, Word
from controls.api.shapes import shape
from controls.errors import Invalid
from reports.document import KINDS
from reports.formats.data import hash_of
from reports.formats.files import FORMATS, as_file, file_response
from reports.models import SignedReport
from reports.operations import get_report, sign_off
from reports.queries.duties import FREQUENCIES, offers
from reports.queries.editions import STANDINGS, signed_reports, standing_of

FORMAT = OpenApiParameter("format", str, enum=list(FORMATS), default="json")
FILES = {(200, kind): OpenApiTypes.OBJECT if name == "json" else OpenApiTypes.BINARY for name, kind in FORMATS.items()}
Preparing = shape("ReportBeingPrepared", detail=s.CharField())
Difference = shape("ReportDifference", **{name: s.CharField() for name in ("where", "what", "signed", "now")})
Filing = shape(
    "ReportPeriod",
    as_of=s.DateField(help_text="The period's last day."),
    due_on=s.DateField(allow_null=True),
    signed=s.IntegerField(allow_null=True, help_text="The id of the report signed off for that day."),
)
Offer = shape(
    "ReportThatApplies",
    report=Word(KINDS),
    title=s.CharField(),
    frequency=s.CharField(allow_null=True, help_text=f"One of {', '.join(FREQUENCIES.values())}."),
    within_days=s.IntegerField(allow_null=True),
    only_if=s.CharField(help_text="Who files it, where the lender's settings cannot tell."),
    citation=s.CharField(),
    periods=Filing(many=True, help_text="The last period to have ended, and the next."),
)


class OffersQuery(Dated, Paged):
    pass


class Offers(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="The reports that apply, with due dates", parameters=[OffersQuery], responses=page_of(Offer))
    def get(self, request: Request) -> Response:
        query = self.query(OffersQuery)
        return self.listed(query, offers(self.lender, query["as_of"], query["known_at"]), Offer)


class SignedReportSerializer(s.Serializer[SignedReport]):
    id = s.IntegerField()
    report = Word(KINDS, source="kind")
    as_of = s.DateField()
    known_at = s.DateTimeField(allow_null=True)
    signed_by = s.CharField()
    signed_at = s.DateTimeField()
    note = s.CharField()
    sha256 = s.CharField(help_text="Of its JSON file.")
    hashes = s.DictField(child=s.CharField(), help_text="The SHA-256 of each file, by format.")
    standing = s.SerializerMethodField(help_text=f"One of {', '.join(STANDINGS)}.")
    differences = Difference(many=True, source="review.differences")

    def get_standing(self, report: SignedReport) -> str:
        return standing_of(report)


class SignOff(Dated):
    report = Word(KINDS)
    sha256 = Text(help_text="Of the JSON that you read, which is also in its ETag.")
    note = Text(max_length=2000, allow_blank=True, default="")


class SignedQuery(Paged):
    report = Word(KINDS, required=False)


class FileRoute(Route):
    rights = {"GET": Right.READ_POSITIONS}

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Here `format` names the file. Anything else that is sent back is JSON."""
        return JSONRenderer(), JSONRenderer.media_type

    @property
    def file_format(self) -> str:
        if (asked := self.request.query_params.get("format") or "json") not in FORMATS:
            raise Invalid({"format": f"Give one of: {', '.join(FORMATS)}."})
        return asked


class Report(FileRoute):
    @extend_schema(summary="A report", parameters=[Dated, FORMAT], responses={**FILES, 202: Preparing})
    def get(self, request: Request, kind: str) -> Any:
        """A large book's is prepared by a worker: on 202, send the same request again."""
        query, format_ = self.query(Dated), self.file_format
        document = get_report(self.actor, self.lender, kind, query["as_of"], query["known_at"])
        if document is None:
            return Response({"detail": "It is being prepared. Ask again."}, 202, headers={"Retry-After": "5"})
        response = file_response(document, format_, as_file(document, format_))
        response["ETag"] = f'W/"{hash_of(document)}"'
        return response


class SignedReports(Route):
    rights = {"GET": Right.READ_POSITIONS, "POST": Right.APPROVE}

    @extend_schema(summary="Signed reports", parameters=[SignedQuery], responses=page_of(SignedReportSerializer))
    def get(self, request: Request) -> Response:
        query, found = self.query(SignedQuery), signed_reports().filter(lender=self.lender)
        return self.listed(
            query, found.filter(kind=query["report"]) if "report" in query else found, SignedReportSerializer
        )

    @extend_schema(summary="Sign off a report", request=SignOff, responses={201: SignedReportSerializer})
    def post(self, request: Request) -> Response:
        """409 if the report no longer has that hash, or has been signed off already."""
        body = self.body(SignOff)
        signed = sign_off(
            self.actor, self.lender, *(body[key] for key in ("report", "as_of", "known_at", "sha256", "note"))
        )
        return Response(SignedReportSerializer(signed).data, 201)


class OneSignedReport(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="A signed report, and what corrections would change",
        parameters=[ForLender],
        responses=SignedReportSerializer,
    )
    def get(self, request: Request, pk: int) -> Response:
        self.query()
        return Response(SignedReportSerializer(self.one(signed_reports(), pk)).data)


class SignedFile(FileRoute):
    @extend_schema(summary="A signed report's file, as it was signed", parameters=[ForLender, FORMAT], responses=FILES)
    def get(self, request: Request, pk: int) -> Any:
        self.query()
        signed = self.one(signed_reports(), pk)
        return file_response(signed.document, self.file_format, signed.file(self.file_format))


urlpatterns = [
    path("reports/", Offers.as_view(), name="api-reports"),
    *(path(f"reports/{kind}/", Report.as_view(), {"kind": kind}, name=f"api-report-{kind}") for kind in KINDS),
    path("reports/signed/", SignedReports.as_view(), name="api-signed-reports"),
    path("reports/signed/<int:pk>/", OneSignedReport.as_view(), name="api-signed-report"),
    path("reports/signed/<int:pk>/file/", SignedFile.as_view(), name="api-signed-report-file"),
]
