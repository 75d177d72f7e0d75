from typing import Any

from django import forms

from controls.models import Lender
from imports.models import SavedLayout
from imports.reader.containers import MOST_FILES
from imports.reader.containers.grid import MOST_TEXT
from notation.printing import CRORE
from ui.forms import AmountField, DayField, SectionedForm

UNITS = {unit: unit.capitalize() for unit in ("rupee", "thousand", "lakh", "million", "crore")}


class ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = ManyFiles

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        files = [forms.FileField.clean(self, each) for each in data or [None]]
        if len(files) > MOST_FILES or sum(each.size for each in files) > MOST_TEXT:
            raise forms.ValidationError(f"Upload at most 2 GB and {MOST_FILES} files at a time.")
        return sorted(files, key=lambda each: each.name)


class DetailsForm(forms.Form):
    as_of = DayField(label="Balances as on")
    source = forms.CharField(
        label="Source system",
        max_length=100,
        help_text="Use the same name each time. The file replaces only the loans from this system.",
    )
    tier1 = AmountField(
        label="Tier 1",
        required=False,
        signed=True,
        least=CRORE,
        times_tier1=3,
        help_text="Leave blank to keep the capital already entered.",
    )
    partial = forms.BooleanField(required=False, label="Partial file: keep loans that are not in it")

    def clean_as_of(self) -> Any:
        if not 1990 <= self.cleaned_data["as_of"].year < 2200:
            raise forms.ValidationError("The date must be from 1990 to 2199.")
        return self.cleaned_data["as_of"]

    @property
    def details(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in DetailsForm.base_fields}


class UploadForm(DetailsForm, SectionedForm):
    file = FilesField(
        label="File", help_text="Drop an Excel, CSV, ODS or zip file here, or choose one. You can choose several files."
    )
    layout = forms.ModelChoiceField(
        SavedLayout.objects.none(), required=False, label="Saved layout", empty_label="Recognise it from the file"
    )
    sections = {"": ("file", "as_of", "source", "partial"), "Choose a saved layout, or set Tier 1": ("layout", "tier1")}
    folded = tuple(sections)[1:]

    def __init__(self, lender: Lender, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self.fields["layout"].queryset = SavedLayout.objects.filter(lender=lender)  # type: ignore[attr-defined]
        self.fields["source"].widget.attrs["list"] = "sources"


class DecisionForm(forms.Form):
    reason = forms.CharField(required=False, max_length=500, label="Note for the audit trail (optional)")
    confirmed = forms.BooleanField(required=False, label="I have checked this, and the upload is right")
    as_of = DayField(
        required=False, label="Correct date of the balances", help_text="Fill this in only if the date was wrong."
    )
