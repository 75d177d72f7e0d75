from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django import forms

from controls.models import Lender
from imports.models import SavedLayout
from imports.reader import Layout, Problem
from imports.reader.containers import MOST_FILES
from imports.reader.containers.grid import MOST_TEXT
from imports.reader.glance import Glance
from imports.reader.schema import FACILITIES, TABLES
from imports.reader.values import tidy
from norms.vocabulary import FACILITY_TYPES
from notation.dates import ORDERS
from ui.forms import AmountField, DayField, WordField

MOST_MEANINGS = 100
UNITS = {unit: unit.capitalize() for unit in ("rupee", "thousand", "lakh", "million", "crore")}
COLUMNS = {name: name.replace("_", " ").capitalize() for name in FACILITIES.columns} | {
    "fx_rate": "Exchange rate",
    "isin": "ISIN",
}


class ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = ManyFiles

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        files = [forms.FileField.clean(self, each) for each in data or [None]]
        if len(files) > MOST_FILES or sum(each.size for each in files) > MOST_TEXT:
            raise forms.ValidationError(f"That is more than 2 GB or {MOST_FILES} files, which are the limits.")
        return sorted(files, key=lambda each: each.name)


class DetailsForm(forms.Form):
    as_of = DayField(label="The book's date", help_text="The day that the balances speak for.")
    source = forms.CharField(
        max_length=100, help_text="The system it came from. A load replaces only that system's rows."
    )
    tier1 = AmountField(label="Tier 1", required=False, signed=True, help_text="Only to set capital from that date.")
    partial = forms.BooleanField(required=False, label="This is only part of the book: close nothing that it lacks")

    def clean_as_of(self) -> Any:
        if not 1990 <= self.cleaned_data["as_of"].year < 2200:
            raise forms.ValidationError("The date must be from 1990 to 2199.")
        return self.cleaned_data["as_of"]

    @property
    def details(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in DetailsForm.base_fields}


class UploadForm(DetailsForm):
    file = FilesField(
        label="File", help_text="Drop it here, or choose it. Excel, CSV, ODS or a zip; or several tables' files."
    )
    layout = forms.ModelChoiceField(
        SavedLayout.objects.none(), required=False, empty_label="Recognise it from the file"
    )
    field_order = ["file", "as_of", "source", "layout"]

    def __init__(self, lender: Lender, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self.fields["layout"].queryset = SavedLayout.objects.filter(lender=lender)  # type: ignore[attr-defined]
        self.fields["source"].widget.attrs["list"] = "sources"


class MappingForm(DetailsForm):
    """A select for each of the file's columns, and one for each word that is not understood."""

    unit = WordField(UNITS, "As the file says, or rupees", label="Amounts are in")
    dates = WordField({key: words.capitalize() for key, words in ORDERS.items()}, label="Dates are")
    type = WordField(FACILITY_TYPES, "Must be given", label="Type, where there is none")
    currency = forms.CharField(required=False, max_length=3, label="Currency, where there is none")
    fx_rate = forms.CharField(required=False, max_length=20, label="Exchange rate, where there is none")
    where = forms.ChoiceField(required=False, label="Keep only rows whose")
    pattern = forms.CharField(required=False, max_length=200, label="matches", help_text="* stands for any text.")
    subtotals = WordField(
        {"skip": "Leave them out", "keep": "Count them"}, "Stop and ask", label="Unlabelled subtotals"
    )
    decimal = WordField(
        {"point": "Point: 1,234.50", "comma": "Comma: 1.234,50"}, "Tell from the file", label="Decimal mark"
    )
    encoding = forms.CharField(required=False, max_length=30, label="Text encoding", help_text="Only if asked for.")
    layout_name = forms.CharField(
        required=False,
        max_length=100,
        label="Save as layout",
        help_text="A file with these headings will then need no mapping.",
    )
    SET = ("type", "currency", "fx_rate")
    PLAIN = ("unit", "dates", "subtotals", "decimal", "encoding")

    def __init__(self, glance: Glance, layout: Layout, problems: list[Problem], *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self.glance, self.layout = glance, layout
        self.initial = {**self.initial, **{name: getattr(layout, name) for name in self.PLAIN}, **layout.fixed}
        self.initial |= dict(zip(("where", "pattern"), layout.where[0] if layout.where else (), strict=False))
        self.fields["where"].choices = [("", "Keep every row"), *((h, h) for h in glance.examples)]  # type: ignore[attr-defined]
        for index, heading in enumerate(glance.examples):
            self.fields[f"column{index}"] = WordField(
                COLUMNS, "Do not read", label=heading, initial=glance.taken.get(heading)
            )
        said = [(column, theirs) for column, words in layout.meanings.items() for theirs in words]
        unknown = [(each.unknown_in, tidy(each.value or "")) for each in problems if each.unknown_in]
        self.words = list(dict.fromkeys([*said, *list(dict.fromkeys(unknown))[:MOST_MEANINGS]]))
        for index, (column, theirs) in enumerate(self.words):
            tables = (table.columns[column] for table in TABLES.values() if column in table.columns)
            choices = {word: label for each in tables for word, label in each.words.items()}
            ours = layout.meanings.get(column, {}).get(theirs)
            self.fields[f"word{index}"] = WordField(
                choices, "Choose", label=f"“{theirs}” in {column} means", initial=ours
            )

    def columns(self) -> Iterator[tuple[forms.BoundField, list[str]]]:
        return ((self[f"column{index}"], values) for index, values in enumerate(self.glance.examples.values()))

    def parts(self) -> dict[str, list[forms.BoundField]]:
        names = {
            "words": [f"word{index}" for index in range(len(self.words))],
            "usual": ["as_of", "source", "unit", "dates", "type", "tier1", "partial"],
            "rare": ["where", "pattern", "currency", "fx_rate", "subtotals", "decimal", "encoding"],
        }
        return {part: [self[name] for name in each] for part, each in names.items()}

    def has_rare(self) -> bool:
        return any(field.value() for field in self.parts()["rare"])

    def clean(self) -> None:
        chosen: set[str] = set()
        for field, _ in self.columns():
            if (ours := self.cleaned_data.get(field.name)) in chosen:
                self.add_error(field.name, f"Another column is already {COLUMNS[ours].lower()}.")
            chosen.update([ours] if ours else [])

    def chosen_layout(self) -> Layout:
        given = self.cleaned_data
        meanings: dict[str, dict[str, str]] = {}
        for index, (column, theirs) in enumerate(self.words):
            if given[f"word{index}"]:
                meanings.setdefault(column, {})[theirs] = given[f"word{index}"]
        fixed = {**self.layout.fixed, **{name: given[name] for name in self.SET}}
        return replace(
            self.layout,
            **{name: given[name] for name in self.PLAIN},
            sheet=self.glance.sheet if len(self.glance.sheets) > 1 else "",
            mapping={given[field.name]: str(field.label) for field, _ in self.columns() if given[field.name]},
            prefer={},
            fixed={name: value for name, value in fixed.items() if value},
            where=(*([(given["where"], given["pattern"])] if given["where"] else []), *self.layout.where[1:]),
            meanings=meanings,
        )


class DecisionForm(forms.Form):
    reason = forms.CharField(required=False, max_length=500, label="Note for the audit trail")
    confirmed = forms.BooleanField(required=False, label="I have checked this, and the upload is right")
    as_of = DayField(required=False, label="Correct date of the balances", help_text="Only to change its date.")
