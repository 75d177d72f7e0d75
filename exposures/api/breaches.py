from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api.base import Paged, Route, page_of
from controls.api.fields import Money, Text, Word
from exposures.models import Breach

SCOPES = ["party", "group", "portfolio"]


class BreachSerializer(s.Serializer[Breach]):
    id = s.IntegerField()
    scope = Word(SCOPES, source="target.scope")
    target = s.CharField(source="target.code")
    name = s.CharField()
    source = Word(["rule", "policy"])  # type: ignore[assignment]
    measure = s.CharField()
    cause = s.CharField()
    opened_on = s.DateField()
    closed_on = s.DateField(allow_null=True)
    peak_on = s.DateField()
    peak_exposure = Money()
    peak_limit = Money()
    peak_excess = Money()


class BreachQuery(Paged):
    state = Word(["open", "closed"], required=False)
    scope = Word(SCOPES, required=False)
    target = Text(required=False)


class Breaches(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(summary="The register, latest first", parameters=[BreachQuery], responses=page_of(BreachSerializer))
    def get(self, request: Request) -> Response:
        """A breach that a correction showed never to have happened is left out."""
        query = self.query(BreachQuery)
        lookups = {"scope": "target__scope", "target": "target__code"}
        found = self.lender.breaches.filter(
            voided_at=None, **{lookups[name]: query[name] for name in lookups if name in query}
        )
        if "state" in query:
            found = found.filter(closed_on__isnull=query["state"] == "open")
        return self.listed(query, found.select_related("target"), BreachSerializer)


urlpatterns = [path("breaches/", Breaches.as_view(), name="api-breaches")]
