"""Fields that take what people really type."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from django import forms
from django.urls import reverse_lazy
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ui.amounts import AmountField as AmountField
from ui.amounts import scale_amounts as scale_amounts

_PICKED = re.compile(r".*? \[(.+)\]$")


class DayInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class DayField(forms.DateField):
    """The browser's date picker. A date typed into a URL is read day first, unless it is in ISO form."""

    widget = DayInput
    input_formats = ("%Y-%m-%d", "%d/%m/%Y", "%d-%m-%Y", "%d %b %Y", "%d %B %Y")


class WordField(forms.ChoiceField):
    """One word of a vocabulary. `blank` labels the empty choice, and makes the field optional."""

    def __init__(self, words: Mapping[str, str], blank: str | None = None, **options: Any) -> None:
        choices = [*([] if blank is None else [("", blank)]), *words.items()]
        super().__init__(choices=choices, **{"required": blank is None, **options})


class Suggesting(forms.TextInput):
    """Free text, with a list of the usual values to choose from."""

    def __init__(self, values: Iterable[str]) -> None:
        super().__init__({"autocomplete": "off"})
        self.values = list(values)

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        box = super().render(name, value, {**(attrs or {}), "list": f"{name}-values"}, renderer)
        options = format_html_join("", '<option value="{}"></option>', ([each] for each in self.values))
        return format_html('{}<datalist id="{}-values">{}</datalist>', box, name, options)


def picked(name: str, key: str) -> str:
    """What a picker shows once a suggestion is taken."""
    return key if name in ("", key) else f"{name} [{key}]"


class PickerField(forms.CharField):
    """Type-ahead. It cleans to the id of the suggestion taken, or else to the text as typed.

    `source` names a route that answers `?q=` with `{"results": [{"value": picked(name, id), "label", "note"}]}`.
    """

    def __init__(self, source: str = "suggest-parties", **options: Any) -> None:
        self.source = source
        super().__init__(**options)
        self.widget.attrs |= {"data-suggest": reverse_lazy(source), "autocomplete": "off", "spellcheck": "false"}

    def to_python(self, value: Any) -> str:
        text = super().to_python(value) or ""
        match = _PICKED.match(text)
        return match[1] if match else text


class SectionedForm(forms.Form):
    """`sections` maps a legend to field names. Those in `folded` stay shut until they hold a value or an error."""

    sections: Mapping[str, tuple[str, ...]] = {}
    folded: tuple[str, ...] = ()

    def fieldsets(self) -> Iterator[dict[str, Any]]:
        placed = {name for names in self.sections.values() for name in names}
        rest = tuple(field.name for field in self.visible_fields() if field.name not in placed)
        for legend, names in [*self.sections.items(), ("", rest)]:
            fields = [self[name] for name in names if name in self.fields]
            used = any(f.errors or (f.value() and f.value() != f.field.initial) for f in fields)
            if fields:
                yield {"legend": legend, "fields": fields, "folded": legend in self.folded, "used": used}
