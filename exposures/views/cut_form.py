"""Builds a limit on a cut of the book from drop-downs, so that nobody types its conditions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django import forms

from controls.views.record_form import RecordForm, percentage, text
from norms.book import cuts
from norms.book.cuts import Condition, condition_in_words, conditions_of, cut_in_words, label_of
from norms.book.rows import Limit
from norms.book.tags import PREFIX
from norms.book.vocabulary import LIMIT_BASES, YES_OR_NO
from ui.forms import AmountField, DayField, PickerField, WordField

CONDITIONS, SHOWN_AT_FIRST = 8, 2
TENORS = (1, 2, 3, 5, 7, 10, 15, 20)
_OPPOSITE = {"=": "!=", "<": ">=", ">": "<="}
_PAIRS = [(f"sense_{number}", f"condition_{number}") for number in range(1, CONDITIONS + 1)]


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]


class CutForm(RecordForm):
    """Once a limit is made, what it counts is fixed: only its size and dates can be changed."""

    row_type = Limit
    identity = ("start",)
    sections = {
        "What is limited": ("applies_to", "target", "name"),
        "Which facilities count": tuple(name for pair in _PAIRS[:SHOWN_AT_FIRST] for name in pair),
        "More conditions": tuple(name for pair in _PAIRS[SHOWN_AT_FIRST:] for name in pair),
        "How much": ("percent", "of", "amount"),
        "When, and on whose authority": ("start", "until", "reason"),
    }
    folded = ("More conditions",)

    applies_to = forms.ChoiceField(label="The limit applies to")
    target = PickerField(
        "suggest-targets",
        label="Only this borrower or group",
        required=False,
        help_text="For a limit on each borrower or group. Leave blank for all of them.",
    )
    name = text("Name", "How reports will list it. Leave blank to use its description.", length=150)
    percent = percentage("At most, percent", most=9999)
    of = WordField({word: _capitalised(label) for word, label in LIMIT_BASES.items()}, label="Of")
    amount = AmountField(label="Or an amount", required=False, help_text="If you give both, the lower applies.")
    start = DayField(label="From", required=False, help_text="Leave blank for today.")
    until = DayField(label="Until", required=False, help_text="The first day on which it no longer applies.")
    reason = text("Board resolution", length=1000)

    def prepare(self) -> None:
        if self.old:
            for name in ("applies_to", "target", "name"):
                del self.fields[name]
            return
        for number, (sense, condition) in enumerate(_PAIRS, 1):
            senses = {"is": "Count only if", "is_not": "Leave out if"}
            self.fields[sense] = WordField(senses, label="And" if number > 1 else "First", required=False, initial="is")
            long = forms.Select({"class": "long"})
            self.fields[condition] = forms.ChoiceField(label=f"Condition {number}", required=False, widget=long)
        self.fields["condition_2"].help_text = "Choose two values of one column to count either of them."

    def offer(self, values: Mapping[str, Sequence[str]]) -> None:
        """Fills the drop-downs. `values` are those that the book holds in the lender's own columns."""
        if self.old:
            return
        tags = [column for column in values if column.startswith(PREFIX)]
        separately = [(column, f"Each {label_of(column)}") for column in (*tags, *cuts.COLUMNS) if _can_split(column)]
        whole = [
            ("portfolio", "All the facilities that count, together"),
            ("party", "Each borrower"),
            ("group", "Each group"),
        ]
        _set_choices(self.fields["applies_to"], [*whole, ("Each value of a column, separately", separately)])
        tests = [
            (_capitalised(label_of(column)), [(str(each), _capitalised(condition_in_words(each))) for each in found])
            for column in (*tags, *cuts.COLUMNS)
            if (found := list(_tests(column, values.get(column, ()))))
        ]
        for _, name in _PAIRS:
            _set_choices(self.fields[name], [("", "No condition"), *tests])

    @classmethod
    def values_of(cls, row: Limit) -> dict[str, Any]:
        """A request that is being edited starts from the choices that made it."""
        found: dict[str, Any] = row._asdict() | {"applies_to": row.each or row.scope}
        found |= {"target": "", "name": row.target} if row.scope == "portfolio" else {}
        undone = {opposite: sign for sign, opposite in _OPPOSITE.items()}
        tests = ((c, value) for c in conditions_of(row.where) for value in c.values)
        for (sense, test), (each, value) in zip(_PAIRS, tests, strict=False):
            found[sense] = "is_not" if each.operator in undone else "is"
            found[test] = str(Condition(each.column, undone.get(each.operator, each.operator), (value,)))
        return found

    def clean(self) -> dict[str, Any]:
        typed = self.cleaned_data
        if self.old or self.errors:
            return typed
        if typed["applies_to"] not in ("party", "group"):
            if typed["target"]:
                self.add_error("target", "Leave this blank, or choose Each borrower or Each group above.")
        elif typed["name"]:
            self.add_error("name", "Leave this blank: a limit on each borrower or group is named by its conditions.")
        elif not self._where() and typed["of"] != "book":
            self.add_error("condition_1", "Choose a condition. For a limit on all exposure, use Add a limit instead.")
        return typed

    def _where(self) -> str:
        merged: dict[tuple[str, ...], Condition] = {}
        for sense, test in (map(self.cleaned_data.get, pair) for pair in _PAIRS):
            for column, sign, values in conditions_of(test or ""):
                sign = _OPPOSITE[sign] if sense == "is_not" else sign
                key = (column, sign, *(values if sign in cuts.COMPARISONS else ()))
                earlier = merged[key].values if key in merged else ()
                merged[key] = Condition(column, sign, tuple(dict.fromkeys((*earlier, *values))))
        return "; ".join(map(str, merged.values()))

    def row(self) -> Limit:
        typed = self.cleaned_data
        terms = {name: typed[name] for name in ("percent", "of", "amount", "start", "until", "reason")}
        if self.old:
            changed: Limit = self.old._replace(**terms)
            return changed
        if (applies_to := typed["applies_to"]) in ("party", "group"):
            return Limit("policy", applies_to, typed["target"], where=self._where(), **terms)
        row = Limit("policy", "portfolio", where=self._where(), each=applies_to * (applies_to != "portfolio"), **terms)
        return row._replace(target=typed["name"] or cut_in_words(row)[:150].strip())


def _can_split(column: str) -> bool:
    return column != "years" and cuts.CHOICES.get(column) is not YES_OR_NO


def _tests(column: str, in_book: Sequence[str]) -> Iterator[Condition]:
    if column == "years":
        yield from (Condition(column, ">", (str(years),)) for years in TENORS)
    if column == "rating":
        yield from (Condition(column, "<", (grade,)) for grade in cuts.RATINGS[:5])
    for value in cuts.CHOICES.get(column, in_book):
        # These two characters separate conditions and values, and are ignored when values are compared.
        yield Condition(column, "=", (" ".join(value.replace(";", " ").replace("|", " ").split()),))


def _set_choices(field: forms.Field, choices: list[Any]) -> None:
    assert isinstance(field, forms.ChoiceField)
    field.choices = choices
