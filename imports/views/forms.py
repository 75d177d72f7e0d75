from typing import Any

from django import forms

from controls.models import Lender
from imports.models import SavedLayout
from imports.reader.containers import MOST_FILES
from imports.reader.containers.grid import MOST_TEXT
from notation.printing import CRORE
from ui.forms import AmountField, DayField

UNITS = {unit: unit.capitalize() for unit in ("rupee", "thousand", "lakh", "million", "crore")}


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
    tier1 = AmountField(
        label="Tier 1",
        required=False,
        signed=True,
        least=CRORE,
        times_tier1=3,
        help_text="Only to set capital from that date.",
    )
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


class DecisionForm(forms.Form):
    reason = forms.CharField(required=False, max_length=500, label="Note for the audit trail")
    confirmed = forms.BooleanField(required=False, label="I have checked this, and the upload is right")
    as_of = DayField(required=False, label="Correct date of the balances", help_text="Only to change its date.")
