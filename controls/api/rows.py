"""Serializers made from the calculation's own row types, so that a new column reaches the API by itself."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from rest_framework import serializers
from stdnum import isin, lei
from stdnum.in_ import pan

from controls.api.fields import ANY_TAG, Day, Money, Number, Strict, Text, Word
from controls.rows import VOCABULARIES
from norms.book.rows import CapitalLine

# `from` is the column's name in files, and a keyword in Python.
PUBLIC_NAMES = {"start": "from"}
CODES = {"pan": pan, "lei": lei, "isin": isin}
LONG_TEXTS = {"reason": 2000, "address": 2000, "rulebook_text": 500_000}


class Code(Text):
    """In its one standard spelling: the same PAN in other capitals would otherwise be another party's."""

    def to_internal_value(self, data: Any) -> str:
        text, standard = super().to_internal_value(data), CODES[str(self.field_name)]
        if not standard.is_valid(text):
            raise serializers.ValidationError(f"That is not a valid {str(self.field_name).upper()}.")
        return str(standard.compact(text))


def fields_of(row_type: Any, without: Collection[str] = (), optional: Collection[str] = ()) -> dict[str, Any]:
    fields = {}
    for name, kind in get_type_hints(row_type).items():
        if name == "tags":
            fields[ANY_TAG] = any_tag()
        elif name not in without:
            options: dict[str, Any] = {"required": name not in row_type._field_defaults and name not in optional}
            if name in PUBLIC_NAMES:
                options["source"] = name
            fields[PUBLIC_NAMES.get(name, name)] = _field(row_type, name, kind, options)
    return fields


def serializer(name: str, fields: Mapping[str, Any], base: Any = Strict) -> Any:
    return type(f"{name}Serializer", (base,), dict(fields))


def _field(row_type: Any, name: str, kind: Any, options: dict[str, Any]) -> Any:
    if isinstance(kind, UnionType):
        [kind] = set(get_args(kind)) - {NoneType}
        options["allow_null"] = True
    if kind is str:
        options["allow_blank"] = row_type._field_defaults.get(name) == ""
        if choices := VOCABULARIES.get(row_type, {}).get(name):
            return Word(choices, **options)
        return Code(**options) if name in CODES else Text(max_length=LONG_TEXTS.get(name, 200), **options)
    if kind is Decimal:
        is_number = name.endswith("percent") or name in ("fx_rate", "leverage", "duration", "risk_weight")
        # Whether an amount may be negative is for the calculation's own validation to say.
        return Number(**options) if is_number else Money(signed=True, **options)
    if get_origin(kind) is tuple:
        return serializers.ListField(child=Text(), **options) if get_args(kind)[0] is str else _Lines(**options)
    if kind is int:
        return serializers.IntegerField(min_value=0, max_value=100_000, **options)
    return {date: Day, bool: serializers.BooleanField}[kind](**options)


class _Lines(serializers.ListField):
    def __init__(self, **options: Any) -> None:
        super().__init__(child=CapitalLineSerializer(), max_length=500, **options)

    def to_internal_value(self, data: Any) -> Any:
        # Each line is read whole, even where the snapshot around it is only being patched.
        lines = CapitalLineSerializer(data=data, many=True)
        lines.is_valid(raise_exception=True)
        return tuple(CapitalLine(**line) for line in lines.validated_data)


def any_tag() -> Text:
    return Text(required=False, source="any_tag", help_text="Any number of your own columns, such as `tag.state`.")


def rupees_only() -> Word:
    return Word(["INR"], required=False, help_text="Amounts are rupees: convert any other currency first.")


CapitalLineSerializer = serializer("CapitalLine", fields_of(CapitalLine))
