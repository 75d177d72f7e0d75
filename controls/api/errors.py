"""Every refusal is `{"detail": sentence, "errors": {field: [messages]}}`."""

from collections.abc import Iterator, Mapping
from typing import Any

from rest_framework import exceptions, serializers
from rest_framework.response import Response
from rest_framework.views import exception_handler

from controls.api.rows import PUBLIC_NAMES
from controls.errors import Conflict, Forbidden, Invalid
from norms.errors import CannotCalculate, ColumnsMissing

WHOLE = "body"


class ProblemSerializer(serializers.Serializer[Any]):
    detail = serializers.CharField()

    def get_fields(self) -> dict[str, Any]:
        # Added here because a serializer already has an attribute called `errors`.
        messages = serializers.ListField(child=serializers.CharField())
        return super().get_fields() | {"errors": serializers.DictField(child=messages, required=False)}


class Unknown(Invalid):
    """A field names something that is not there, or not the caller's to see."""


def answer(error: Exception, context: dict[str, Any]) -> Response | None:
    match error:
        case Invalid():
            return _by_field(404 if isinstance(error, Unknown) else 400, error.fields)
        case ColumnsMissing():
            return _by_field(400, error.columns)
        case CannotCalculate() if error.column:
            return _by_field(400, {error.column: str(error)})
        case exceptions.ValidationError() | exceptions.ParseError():
            return _by_field(400, error.detail)
        case Forbidden():
            return Response({"detail": str(error)}, 403)
        case Conflict() | CannotCalculate():
            return Response({"detail": str(error)}, 409)
    return exception_handler(error, context)


def _by_field(status: int, faults: Any) -> Response:
    errors: dict[str, list[str]] = {}
    for field, message in _flattened(faults, ""):
        # A message may quote what was sent, and JSON can carry half of a surrogate pair, which UTF-8 cannot.
        errors.setdefault(_printable(PUBLIC_NAMES.get(field, field) or WHOLE), []).append(_printable(message))
    detail = " ".join(f"{field}: {' '.join(messages)}" for field, messages in errors.items())
    return Response({"detail": detail, "errors": errors}, status)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _flattened(faults: Any, path: str) -> Iterator[tuple[str, str]]:
    """Yields each message with its dotted path, such as `facilities.1.amount` for a package's second part."""
    if isinstance(faults, Mapping):
        for name, inner in faults.items():
            yield from _flattened(inner, path if name == "non_field_errors" else f"{path}.{name}".strip("."))
    elif isinstance(faults, list):
        for index, inner in enumerate(faults):
            yield from _flattened(inner, path if isinstance(inner, str) else f"{path}.{index}".strip("."))
    else:
        yield path, str(faults)
