"""How the API reads and writes values. No amount passes through a float."""

import json
from collections.abc import Iterable, Mapping
from copy import deepcopy
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from difflib import get_close_matches
from typing import IO, Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ParseError
from rest_framework.fields import empty
from rest_framework.parsers import JSONParser

from norms.book.tags import PREFIX, squashed, tag_column, tag_columns

YEARS = range(1990, 2200)
# A serializer with this field takes any number of tags, and gives them together as `tags`, by column.
ANY_TAG = f"{PREFIX}NAME"


class ExactJSONParser(JSONParser):
    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        # NaN is read too, so that the refusal can name the field that held it.
        try:
            body = json.load(stream, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_once_each)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise ParseError(f"This is not valid JSON: {error}") from error
        if not isinstance(body, dict):
            raise ParseError("Send a JSON object.")
        return body


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise serializers.ValidationError({name: "This field is given twice."})
        found[name] = value
    return found


class Strict(serializers.Serializer[Any]):
    """Refuses a field that it does not know: a misspelt `replaces`, if ignored, would change the answer."""

    def get_fields(self) -> dict[str, Any]:
        """For a request, copies only the fields that can have a value: copying a facility's forty slows a check."""
        given, declared = getattr(self, "initial_data", None), self._declared_fields
        if type(given) is not dict:
            return super().get_fields()
        return deepcopy({n: f for n, f in declared.items() if n in given or f.required or f.default is not empty})

    def to_internal_value(self, data: Any) -> Any:
        known = [name for name, field in {**self._declared_fields, **self.fields}.items() if not field.read_only]
        faults: dict[str, Any] = {}
        tags: dict[str, str] = {}
        if ANY_TAG in self._declared_fields and isinstance(data, Mapping):
            tags = _tags_among(data, faults)
            data = {name: value for name, value in data.items() if not tag_column(name)}
        for name in data if isinstance(data, Mapping) else ():
            if name not in known:
                guess = "".join(f" Did you mean {near}?" for near in get_close_matches(name, known, 1))
                faults[name] = [f"There is no such field.{guess}"]
        try:
            values = super().to_internal_value(data)
        except serializers.ValidationError as error:
            raise serializers.ValidationError({**dict(error.detail), **faults}) from error  # type: ignore[arg-type]
        if faults:
            raise serializers.ValidationError(faults)
        return values | {"tags": tags} if tags else values


def _tags_among(data: Mapping[str, Any], faults: dict[str, Any]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in filter(tag_column, data):
        try:
            if squashed(column := tag_column(name)) in map(squashed, found):
                raise serializers.ValidationError("This field is given twice.")
            found[column] = Text(allow_blank=True, allow_null=True).run_validation(data[name]) or ""
        except serializers.ValidationError as error:
            faults[name] = error.detail
    return found


def with_tag_columns(value: Any) -> Any:
    """The JSON with each stored text of tags turned into a `tag.NAME` key for each."""
    if isinstance(value, list):
        return list(map(with_tag_columns, value))
    if not isinstance(value, dict):
        return value
    rest = {name: with_tag_columns(each) for name, each in value.items() if name != "tags"}
    return rest | tag_columns(value.get("tags", ""))


@extend_schema_field({"type": "string", "pattern": r"^-?\d{1,17}(\.\d{1,2})?$", "example": "2500000.00"})
class Money(serializers.DecimalField):
    """Rupees: a string with two decimals going out; a string or a number coming in."""

    default_error_messages = {
        "invalid": 'Give rupees as a plain number, such as "2500000.00".',
        "max_digits": "That is too large to be an amount, or finer than a paisa.",
        "max_whole_digits": "That is too large to be an amount.",
        "max_decimal_places": "Give rupees to the paisa at most.",
        "negative": "This amount cannot be negative.",
        "positive": "Give an amount above zero.",
    }

    def __init__(self, *, positive: bool = False, signed: bool = False, **options: Any) -> None:
        self.positive, self.signed = positive, signed
        super().__init__(max_digits=19, decimal_places=2, **options)

    def to_internal_value(self, data: Any) -> Decimal:
        amount = super().to_internal_value(data) + 0
        if self.positive and amount <= 0:
            self.fail("positive")
        if amount < 0 and not self.signed:
            self.fail("negative")
        return amount

    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value).quantize(Decimal('0.01'), ROUND_HALF_UP) + 0:f}"


class Number(serializers.DecimalField):
    """A percentage, a rate or a multiple."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"max_digits": 14, "decimal_places": 6, "min_value": Decimal(0), **options})

    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value).normalize():f}"


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        return _in_range(super().to_internal_value(value))


class Moment(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        moment = super().to_internal_value(value)
        _in_range(moment)
        return moment


def _in_range(day: date) -> date:
    if day.year not in YEARS:
        raise serializers.ValidationError(f"Give a date from {YEARS[0]} to {YEARS[-1]}.")
    return day


class Word(serializers.ChoiceField):
    """One word of a vocabulary. A refusal lists them."""

    def __init__(self, words: Iterable[str], **options: Any) -> None:
        choices = list(words)
        message = f'"{{input}}" is not one of: {", ".join(choices)}.'
        super().__init__(choices, error_messages={"invalid_choice": message}, **options)


class Text(serializers.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(**{"max_length": 200, **options})
