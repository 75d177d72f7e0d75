from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api import shapes
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.fields import Day, Money, Text, Word
from controls.api.rows import serializer
from diligence import models
from diligence.operations.reviews import record_review
from diligence.queries.reviews import reviews_due
from exposures.queries.positions import Figures
from norms.groups.interdependence import ANSWERS, TESTS, Finding
from notation.dates import today_in_india

FindingShape = serializer(
    "Finding", {"test": Word(TESTS), "answer": Word(ANSWERS), "other_id": Text(default="", allow_blank=True)}
)
Review = shapes.shape(
    "Review",
    id=s.IntegerField(),
    counterparty_id=s.CharField(),
    reviewed_on=s.DateField(),
    findings=FindingShape(many=True),
    note=s.CharField(),
    made_by=s.CharField(),
    approval_id=s.IntegerField(allow_null=True, help_text="The request for the links that it found."),
)
ReviewDue = shapes.shape(
    "ReviewDue",
    counterparty_id=s.CharField(source="position.id"),
    name=s.CharField(source="position.name"),
    exposure=Money(source="position.sums.exposure"),
    last_reviewed_on=s.DateField(source="last", allow_null=True),
)


class ReviewQuery(Paged):
    counterparty_id = Text(required=False)


class NewReview(ForLender):
    counterparty_id = Text()
    reviewed_on = Day(default=today_in_india)
    findings = FindingShape(many=True, max_length=100, help_text="Every test. Repeat one for each party that meets it.")
    note = Text(max_length=2000, help_text="What was looked at.")


class Reviews(Route):
    rights = {"GET": Right.READ_BOOK, "POST": Right.CHANGE}

    @extend_schema(summary="Reviews of interdependence", parameters=[ReviewQuery], responses=page_of(Review))
    def get(self, request: Request) -> Response:
        query = self.query(ReviewQuery)
        found = models.Review.objects.filter(lender=self.lender, **self.among(query, "counterparty_id"))
        return self.listed(query, found, Review)

    @extend_schema(summary="Record a review; each yes proposes its link", request=NewReview, responses={201: Review})
    def post(self, request: Request) -> Response:
        body = self.body(NewReview)
        findings = [Finding(**each) for each in body["findings"]]
        party, day = body["counterparty_id"], body["reviewed_on"]
        return Response(Review(record_review(self.actor, self.lender, party, day, findings, body["note"])).data, 201)


class Due(Route):
    rights = {"GET": Right.READ_BOOK}

    @extend_schema(
        summary="Large parties with no review of the last year", parameters=[Paged], responses=page_of(ReviewDue)
    )
    def get(self, request: Request) -> Response:
        return self.listed(self.query(Paged), reviews_due(Figures(self.lender, today_in_india())), ReviewDue)


urlpatterns = [
    path("reviews/", Reviews.as_view(), name="api-reviews"),
    path("reviews/due/", Due.as_view(), name="api-reviews-due"),
]
