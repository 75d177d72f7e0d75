"""Loads: send a file, follow it, submit it, reverse it."""

import json
from collections.abc import Mapping
from typing import Any

from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers as s
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from controls.access import Actor, Right
from controls.api import shapes
from controls.api.base import ForLender, Paged, Route, page_of
from controls.api.errors import Unknown
from controls.api.fields import Day, Money, Text, Word
from controls.errors import Conflict, Invalid
from imports.models import SavedLayout, Upload
from imports.operations import uploads
from imports.operations.doubts import without_positions
from imports.reader import Layout, Problem
from imports.reader.containers.grid import MOST_TEXT
from imports.views.downloads import original_of
from imports.views.forms import UNITS

TAGS = ["imports"]


@extend_schema_field(OpenApiTypes.BINARY)
class File(s.FileField):
    pass


class NewImportSerializer(ForLender):
    file = File(help_text="CSV, a workbook, or a zip of a book's files.")
    as_of = Day(help_text="The date that the book speaks for.")
    layout = Text(required=False, help_text="A saved layout's name. Default: this source's with the same headings.")
    options = Text(required=False, max_length=20_000, help_text="A layout as JSON, on top of the saved one.")
    unit = Word(UNITS, required=False, help_text="Of amounts in the file that state none.")
    tier1 = Money(required=False, signed=True)
    owned_fund = Money(required=False, signed=True)
    dry_run = s.BooleanField(default=False, help_text="Stop at the preview. It can be submitted later.")
    confirmed = s.BooleanField(default=False, help_text="Go on although the preview has doubts.")
    reason = Text(required=False, max_length=500, allow_blank=True)

    def get_fields(self) -> dict[str, Any]:
        # `source` and `partial` are taken as attributes.
        return super().get_fields() | {
            "source": Text(required=False, max_length=100, help_text="Default: a feed token's own source, or main."),
            "partial": s.BooleanField(default=False, help_text="Close nothing that the file lacks."),
        }


class ImportNoteSerializer(ForLender):
    reason = Text(default="", max_length=500, allow_blank=True)


class ImportSubmissionSerializer(ImportNoteSerializer):
    confirmed = s.BooleanField(default=False, help_text="Go on although the preview has doubts.")


class ImportDateSerializer(ImportSubmissionSerializer):
    as_of = Day(help_text="The date that its balances are really as on.")


class ImportFaultSerializer(s.Serializer[Any]):
    file = s.CharField(source="place.file", default=None, allow_null=True)
    sheet = s.CharField(source="place.sheet", default=None, allow_null=True, allow_blank=True)
    row = s.IntegerField(allow_null=True)
    column = s.CharField(allow_blank=True)
    value = s.CharField(allow_null=True, allow_blank=True)
    message = s.CharField()
    suggested_options = s.SerializerMethodField(help_text="Reading options that would mend it, to send as `options`.")

    def get_suggested_options(self, problem: Problem) -> dict[str, Any]:
        return dict(json.loads(problem.remedy or "{}"))


class ImportSerializer(s.Serializer[Any]):
    id = s.IntegerField()
    state = s.CharField(source="outcome", help_text="reading, faulty, ready, waiting, storing, stored, unchanged, ...")
    progress = s.CharField(allow_blank=True)
    file_name = s.CharField(allow_blank=True)
    sha256 = s.CharField(allow_blank=True)
    as_of = s.DateField()
    layout = s.CharField(source="layout_name", allow_blank=True)
    reason = s.CharField(allow_blank=True)
    made_at = s.DateTimeField()
    load = s.IntegerField(source="load_id", allow_null=True, help_text="Its number, once it is stored.")
    reverses = s.IntegerField(source="reverses_id", allow_null=True)
    redates = s.IntegerField(source="redates_id", allow_null=True, help_text="The load whose date it corrects.")
    approval = s.IntegerField(source="approval_id", allow_null=True, help_text="Decided under approvals/.")
    preview = s.DictField(help_text="counts, totals, effect, doubts, warnings and notes.")
    doubts = s.SerializerMethodField(help_text="In full. Those in `preview` are the questions to be confirmed.")
    faults = s.SerializerMethodField()

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"source": s.CharField(), "partial": s.BooleanField()}

    @extend_schema_field(shapes.Doubt(many=True))
    def get_doubts(self, upload: Upload) -> Any:
        return upload.preview.get("open_doubts", [])

    @extend_schema_field(ImportFaultSerializer(many=True))
    def get_faults(self, upload: Upload) -> Any:
        return ImportFaultSerializer(uploads.faults_of(upload).problems, many=True).data


class FaultyImportSerializer(ImportSerializer):
    detail = s.SerializerMethodField()

    def get_detail(self, upload: Upload) -> str:
        return "\n".join(uploads.faults_of(upload).lines()[:20])


def _as_seen_by(actor: Actor, upload: Upload) -> Upload:
    """A feed token may not read positions."""
    if actor.feed_source:
        upload.preview = without_positions(upload.preview)
    return upload


ANSWERS = {200: ImportSerializer, 201: ImportSerializer, 202: ImportSerializer, 422: FaultyImportSerializer}


def _answer(actor: Actor, upload: Upload) -> Response:
    upload = _as_seen_by(actor, upload)
    if upload.state == Upload.State.FAULTY:
        return Response(FaultyImportSerializer(upload).data, 422)
    status = {"stored": 201, "waiting": 202, "reading": 202, "storing": 202}.get(upload.state, 200)
    return Response(ImportSerializer(upload).data, status)


class ImportRoute(Route):
    def upload(self, pk: int) -> Upload:
        found = Upload.objects.filter(pk=pk, lender__in=self.actor.lenders).first()
        if found is None or self.actor.feed_source not in ("", found.source):
            raise Unknown({"id": "There is no such import."})
        return found


class Followed(ImportRoute):
    """A feed token may not read the book, but may follow the loads of its own source."""

    def perform_authentication(self, request: Request) -> None:
        super().perform_authentication(request)
        if isinstance(request.auth, Actor) and request.auth.feed_source:
            self.rights = {**self.rights, "GET": Right.LOAD}


class Imports(Followed):
    rights: Mapping[str, Right] = {"GET": Right.READ_BOOK, "POST": Right.LOAD}
    parser_classes = [MultiPartParser]

    @extend_schema(tags=TAGS, operation_id="imports_list", parameters=[Paged], responses=page_of(ImportSerializer))
    def get(self, request: Request) -> Response:
        """The files that have been brought, latest first."""
        query = self.query(Paged)
        found = Upload.objects.filter(lender=self.lender).select_related("approval")
        found = found.filter(source=self.actor.feed_source) if self.actor.feed_source else found
        return self.page(query, found, lambda rows: [ImportSerializer(_as_seen_by(self.actor, r)).data for r in rows])

    @extend_schema(tags=TAGS, request=NewImportSerializer, responses=ANSWERS)
    def post(self, request: Request) -> Response:
        """Load a file. 201: stored. 202: waiting for the worker or an approver. 200: previewed only, or no change."""
        given = self.body(NewImportSerializer)
        file, name = given.pop("file"), given.pop("layout", "")
        if file.size > MOST_TEXT:
            raise Invalid({"file": "It is more than 2 GB, which is the limit."})
        saved = SavedLayout.objects.filter(lender=self.lender, name__iexact=name).first()
        if name and not saved:
            raise Unknown({"layout": "There is no saved layout of that name."})
        try:
            layout = Layout.from_json(json.loads(given.pop("options", "{}"))).overlaid(Layout(given.pop("unit", "")))
        except (ValueError, RecursionError) as error:
            raise Invalid({"options": f"This is not a layout: {error}"}) from None
        flow = {"goes_on": not given.pop("dry_run"), "confirmed": given.pop("confirmed")}
        details = {"source": self.actor.feed_source or "main", **given}
        upload = uploads.receive(self.actor, self.lender, [file], saved, layout, **details)
        return _answer(self.actor, uploads.start(self.actor, upload, **flow))


class OneImport(Followed):
    rights: Mapping[str, Right] = {"GET": Right.READ_BOOK}

    @extend_schema(tags=TAGS, responses=ImportSerializer)
    def get(self, request: Request, pk: int) -> Response:
        """Its state, and its faults or its preview."""
        return Response(ImportSerializer(_as_seen_by(self.actor, self.upload(pk))).data)


class Original(ImportRoute):
    rights: Mapping[str, Right] = {"GET": Right.READ_BOOK}

    @extend_schema(tags=TAGS, responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: int) -> Any:
        """The file as it came."""
        return original_of(self.upload(pk))


class Submit(ImportRoute):
    rights = {"POST": Right.CHANGE}

    @extend_schema(tags=TAGS, request=ImportSubmissionSerializer, responses=ANSWERS)
    def post(self, request: Request, pk: int) -> Response:
        """Go on from a preview."""
        return _answer(self.actor, uploads.submit(self.actor, self.upload(pk), **self.body(ImportSubmissionSerializer)))


class Discard(ImportRoute):
    rights = {"POST": Right.CHANGE}

    @extend_schema(tags=TAGS, request=None, responses=ImportSerializer)
    def post(self, request: Request, pk: int) -> Response:
        """Give up one of your own that is not stored."""
        return _answer(self.actor, uploads.discard(self.actor, self.upload(pk)))


class Reverse(ImportRoute):
    rights = {"POST": Right.CHANGE}

    @extend_schema(tags=TAGS, request=ImportNoteSerializer, responses=ANSWERS)
    def post(self, request: Request, pk: int) -> Response:
        """Undo a stored one by a new load, which is approved like any other."""
        load, given = self.upload(pk).load, self.body(ImportNoteSerializer)
        if load is None:
            raise Conflict("Only a load that was stored can be reversed.")
        return _answer(self.actor, uploads.propose_reversal(self.actor, load, given["reason"], goes_on=True))


class Redate(ImportRoute):
    rights = {"POST": Right.CHANGE}

    @extend_schema(tags=TAGS, request=ImportDateSerializer, responses=ANSWERS)
    def post(self, request: Request, pk: int) -> Response:
        """Correct a stored one's date. It is reversed and its file stored again, in one approval."""
        load, given = self.upload(pk).load, self.body(ImportDateSerializer)
        if load is None:
            raise Conflict("Only a load that was stored can be given another date.")
        return _answer(self.actor, uploads.propose_redating(self.actor, load, goes_on=True, **given))


urlpatterns = [
    path("imports/", Imports.as_view(), name="api-imports"),
    path("imports/<int:pk>/", OneImport.as_view(), name="api-import"),
    path("imports/<int:pk>/file/", Original.as_view(), name="api-import-file"),
    path("imports/<int:pk>/submit/", Submit.as_view(), name="api-import-submit"),
    path("imports/<int:pk>/discard/", Discard.as_view(), name="api-import-discard"),
    path("imports/<int:pk>/reverse/", Reverse.as_view(), name="api-import-reverse"),
    path("imports/<int:pk>/redate/", Redate.as_view(), name="api-import-redate"),
]
