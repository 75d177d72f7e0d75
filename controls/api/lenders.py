from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Right
from controls.api.base import Paged, Route, page_of
from controls.api.fields import Text
from controls.models import AuditEntry, Lender


class LenderSerializer(serializers.ModelSerializer[Lender]):
    class Meta:
        model = Lender
        fields = ["id", "name", "second_approval"]


class AuditEntrySerializer(serializers.ModelSerializer[AuditEntry]):
    class Meta:
        model = AuditEntry
        exclude = ["lender"]


class AuditQuery(Paged):
    action = Text(required=False, help_text="How it begins, such as `hold.`")
    actor = Text(required=False)
    request_id = Text(required=False)


class Lenders(Route):
    rights = {"GET": Right.READ_POSITIONS}

    @extend_schema(
        summary="The lenders that you have been given", parameters=[Paged], responses=page_of(LenderSerializer)
    )
    def get(self, request: Request) -> Response:
        return self.listed(self.query(Paged), self.lenders, LenderSerializer)


class Audit(Route):
    rights = {"GET": Right.READ_AUDIT}

    @extend_schema(
        summary="The lender's audit trail, latest first",
        parameters=[AuditQuery],
        responses=page_of(AuditEntrySerializer),
    )
    def get(self, request: Request) -> Response:
        query = self.query(AuditQuery)
        entries = AuditEntry.objects.filter(lender=self.lender, action__startswith=query.get("action", ""))
        return self.listed(query, entries.filter(**self.among(query, "actor", "request_id")), AuditEntrySerializer)


urlpatterns = [
    path("lenders/", Lenders.as_view(), name="api-lenders"),
    path("audit/", Audit.as_view(), name="api-audit"),
]
