"""The base of every form that adds or changes one row of the book."""

from datetime import date
from typing import Any, ClassVar

from django import forms

from norms.book.rows import DealerDay, Snapshot
from ui.forms import DayField, SectionedForm


def text(label: str, help_text: str = "", *, required: bool = False, length: int = 200) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=required, max_length=length)


def flag(label: str, help_text: str = "", *, initial: bool = False) -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False, initial=initial)


def percentage(label: str, help_text: str = "", *, most: int = 1000) -> forms.DecimalField:
    return forms.DecimalField(
        label=label, help_text=help_text, required=False, min_value=0, max_value=most, decimal_places=4
    )


class RecordForm(SectionedForm):
    """A form whose fields are named after those of `row_type`. An existing row's `identity` fields are fixed."""

    row_type: ClassVar[Any]
    identity: ClassVar[tuple[str, ...]] = ()
    # The title of the page that adds one, where "Add a" and its noun would read badly.
    adding = ""

    effective = DayField(label="Effective date", help_text="Figures for earlier dates do not change.")
    why = forms.CharField(
        label="Reason for the change", max_length=1000, help_text="For the checker and the audit trail."
    )

    def __init__(self, data: Any = None, *, old: Any = None, initial: dict[str, Any] | None = None) -> None:
        self.old = old
        super().__init__(data, initial={**(self.values_of(old) if old else {}), **(initial or {})})
        for name in self.identity if old else ():
            self.fields[name].disabled = True
        # These rows have dates of their own that say when they count.
        if {type(old), self.row_type} & {Snapshot, DealerDay} or (old is None and "start" in self.fields):
            del self.fields["effective"]
        self.order_fields([name for name in self.fields if name not in ("effective", "why")])
        self.prepare()

    @classmethod
    def for_row(cls, row: Any) -> type["RecordForm"]:
        """The form with which to change this row."""
        return cls

    def prepare(self) -> None:
        """Fits the fields to the row being changed."""

    def day(self, today: date) -> date:
        effective: date = self.cleaned_data.get("effective") or today
        return effective

    @classmethod
    def values_of(cls, row: Any) -> dict[str, Any]:
        return dict(row._asdict())

    def row(self) -> Any:
        """The row as typed. A blank field takes the row's default, and fields not on the form keep their values."""
        defaults = self.row_type._field_defaults
        typed = {
            name: defaults.get(name, value) if value in (None, "") else value
            for name, value in self.cleaned_data.items()
            if name in self.row_type._fields
        }
        return self.old._replace(**typed) if self.old else self.row_type(**typed)


class EndForm(RecordForm):
    row_type = None

    @classmethod
    def values_of(cls, row: Any) -> dict[str, Any]:
        return {}

    def prepare(self) -> None:
        if "effective" in self.fields:
            self.fields["effective"].label = "Ends from"
