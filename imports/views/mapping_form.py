"""The form on which a person says how a file is to be read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from django import forms

from imports.reader import Layout, Problem
from imports.reader.glance import Glance
from imports.reader.parsing.column_matching import added_columns
from imports.reader.parsing.values import tidy
from imports.reader.schema import FACILITIES, TABLES
from imports.views.forms import UNITS, DetailsForm
from norms.book.cuts import label_of
from norms.book.tags import PREFIX, tag_called
from norms.book.vocabulary import DEALER_TABLES, FACILITY_TYPES
from notation.dates import ORDERS
from ui.forms import WordField

MOST_MEANINGS = 100
COLUMNS = {name: name.replace("_", " ").capitalize() for name in FACILITIES.columns} | {
    "facility_id": "Loan account number",
    "counterparty_id": "Customer id",
    "counterparty_name": "Borrower name",
    "fx_rate": "Exchange rate",
    "hold_reference": "Reservation reference",
    "infra_sector": "Infrastructure sub-sector",
    "kind": "Kind of borrower",
    **{name: name.upper() for name in ("isin", "pan", "cin", "lei")},
}
FILLED = {name: COLUMNS[name] for name in ("counterparty_name", "counterparty_id", "group", "type")}
# What --add and --also can make of a column. A layout may bring others.
ADDED = (("add", "outstanding"), ("add", "sanctioned"), ("also", "guarantee"), ("also", "working_capital"))


def _label(ours: str) -> str:
    return COLUMNS.get(ours) or f"Your own column: {label_of(ours)}"


def _is_column(choice: str) -> bool:
    return choice in COLUMNS or choice.startswith(PREFIX)


def _added_label(option: str, ours: str) -> str:
    return f"Add to {COLUMNS[ours].lower()}" if option == "add" else f"Second facility: {FACILITY_TYPES[ours].lower()}"


def in_sentences(layout: Layout) -> Iterator[str]:
    """Describes in sentences, for a page, what the suggested options would do."""
    if layout.sheets:
        yield f"Read the sheet{'s' * (len(layout.sheets) > 1)} {', '.join(layout.sheets)}."
    for ours, theirs in {**layout.prefer, **layout.mapping}.items():
        yield f"Read “{theirs}” as {_label(ours)}."
    for ours in layout.fill:
        yield f"Where {_label(ours)} is blank, take it from the row or section heading above."
    for heading, pattern in layout.where:
        starts = pattern.endswith("*")
        yield f"Keep only rows whose {heading} {'starts with' if starts else 'is'} {pattern.removesuffix('*')}."
    for ours, value in layout.fixed.items():
        yield f"Where no {_label(ours).lower()} is given, take it as {FACILITY_TYPES.get(value, value).lower()}."
    for column, words in layout.meanings.items():
        for theirs, ours in words.items():
            yield f"Take “{theirs}” in {column} as {FACILITY_TYPES.get(ours, ours).lower()}."
    if layout.sign:
        yield f"Take {'negative' if layout.sign == 'reversed' else 'positive'} balances as the amounts owed."
    if layout.subtotals:
        yield "Leave out the rows that are subtotals."
    if layout.dates:
        yield f"Read dates {ORDERS[layout.dates]}."


class Ticks(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple


class MappingForm(DetailsForm):
    """A select for each of the file's columns, a tick for each row shown, and a select for each unknown word."""

    unit = WordField(UNITS, "As the file says, or rupees", label="Amounts are in")
    dates = WordField({key: words.capitalize() for key, words in ORDERS.items()}, label="Dates are")
    type = WordField(FACILITY_TYPES, "As the file says", label="Facility type, if the file gives none")
    sign = WordField(
        {"normal": "Positive", "reversed": "Negative"}, "Work it out from the file", label="Amounts owed are"
    )
    table = WordField(
        {name: name.replace("_", " ").capitalize() for name in TABLES},
        "Work it out from the file",
        label="The file holds",
    )
    currency = forms.CharField(required=False, max_length=3, label="Currency, if the file gives none")
    fx_rate = forms.CharField(required=False, max_length=20, label="Exchange rate, if the file gives none")
    pattern = forms.CharField(required=False, max_length=200, label="matches", help_text="* stands for any text.")
    subtotals = WordField(
        {"skip": "Leave them out", "keep": "Count them"}, "Stop and ask", label="Unlabelled subtotals"
    )
    decimal = WordField(
        {"point": "Point: 1,234.50", "comma": "Comma: 1.234,50"}, "Work it out from the file", label="Decimal mark"
    )
    encoding = forms.CharField(
        required=False, max_length=30, label="Text encoding", help_text="Leave blank unless an error asks for it."
    )
    heading_row = forms.IntegerField(required=False, min_value=1, max_value=1000)
    layout_name = forms.CharField(
        required=False,
        max_length=100,
        label="Save these choices as",
        help_text="Next month’s file is then read in the same way.",
    )
    SET = ("type", "currency", "fx_rate")
    PLAIN = ("unit", "dates", "subtotals", "decimal", "encoding", "sign", "table")

    def __init__(
        self,
        glance: Glance,
        layout: Layout,
        problems: list[Problem],
        *given: Any,
        tags: Sequence[str] = (),
        for_dealer: bool = False,
        **options: Any,
    ) -> None:
        """`tags` are the lender's own columns that its limits turn on."""
        super().__init__(*given, **options)
        self.glance, self.layout = glance, layout
        if not for_dealer:
            table: Any = self.fields["table"]
            table.choices = [each for each in table.choices if each[0] not in DEALER_TABLES]
        self.initial = {**self.initial, **{name: getattr(layout, name) for name in self.PLAIN}, **layout.fixed}
        self.initial |= dict(zip(("where", "pattern"), layout.where[0] if layout.where else (), strict=False))
        header = glance.header
        self.headings = {index: header.name_of(index) for index in glance.columns} if header else {}
        self._add_columns(tags)
        self._add_rows()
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

    def _add_columns(self, tags: Sequence[str]) -> None:
        taken = self.glance.header.taken if self.glance.header else {}
        added = {name: (name.partition(":")[0], ours) for name, (ours, _) in added_columns(self.glance.layout).items()}
        choices = COLUMNS | {":".join(each): _added_label(*each) for each in (*ADDED, *added.values())}
        read_as = {index: ":".join(added.get(ours, [ours])) for ours, index in taken.items() if ours != "facility_id"}
        # The id may be a column that is read as something else too, such as the ISIN.
        key = taken.get("facility_id")
        shared = self.headings[key] if key is not None and key in read_as else ""
        for index, heading in self.headings.items():
            initial = read_as.get(index, "facility_id" if index == key else "")
            own = (*tags, *taken, tag_called(heading))
            offered = choices | {name: _label(name) for name in own if name.startswith(PREFIX)}
            self.fields[f"column{index}"] = WordField(offered, "Do not read", label=heading, initial=initial)
        named = {heading: heading for heading in self.headings.values()}
        self.fields["key"] = WordField(
            named, "The file has account numbers", label="Use as the account number", initial=shared
        )
        self.fields["where"] = WordField(named, "Keep every row", label="Keep only rows whose")

    def _add_rows(self) -> None:
        glance, layout = self.glance, self.layout
        sheets = layout.sheets if layout.sheets[1:] else [glance.sheet] * bool(glance.sheet)
        self.fields["sheets"] = Ticks(
            choices=[(name, name) for name in glance.sheets], required=False, label="Sheets to read", initial=sheets
        )
        filled = FILLED | {name: _label(name) for name in layout.fill}
        label = "Columns that are filled in only once, above their rows or as a section heading"
        self.fields["fill"] = Ticks(choices=filled.items(), required=False, label=label, initial=layout.fill)
        self.fields["skip"] = Ticks(choices=[(line.number, "") for line in glance.lines], required=False)

    def columns(self) -> list[forms.BoundField]:
        return [self[f"column{index}"] for index in self.headings]

    def parts(self) -> dict[str, list[forms.BoundField]]:
        names = {
            "words": [f"word{index}" for index in range(len(self.words))],
            "usual": ["as_of", "source", "unit", "dates", "type", "partial"],
            "rare": ["where", "pattern", "subtotals", "sign", "key", "table", "currency", "fx_rate", "decimal"],
        }
        names["rare"] += ["encoding", "tier1", "fill"]
        return {part: [self[name] for name in each] for part, each in names.items()}

    def has_rare(self) -> bool:
        return any(field.value() for field in self.parts()["rare"])

    def clean(self) -> None:
        chosen: set[str] = set()
        for field in self.columns():
            if (ours := self.cleaned_data.get(field.name, "")) in chosen and _is_column(ours):
                self.add_error(field.name, f"Another column is already read as {_label(ours)}.")
            chosen.update([ours] if ours else [])

    def chosen_layout(self) -> Layout:
        given = self.cleaned_data
        meanings: dict[str, dict[str, str]] = {}
        for index, (column, theirs) in enumerate(self.words):
            if given[f"word{index}"]:
                meanings.setdefault(column, {})[theirs] = given[f"word{index}"]
        fixed = {**self.layout.fixed, **{name: given[name] for name in self.SET}}
        unseen = self.layout.skipped_rows - {line.number for line in self.glance.lines}
        sheets = tuple(given["sheets"]) if len(self.glance.sheets) > 1 else ()
        layout = replace(
            self._with_columns(),
            **{name: given[name] for name in self.PLAIN},
            sheet=sheets if sheets[1:] else "".join(sheets),
            fixed={name: value for name, value in fixed.items() if value},
            where=(*([(given["where"], given["pattern"])] if given["where"] else []), *self.layout.where[1:]),
            meanings=meanings,
            fill=tuple(given["fill"]),
            skip=",".join(map(str, sorted({*unseen, *map(int, given["skip"])}))),
        )
        if row := given["heading_row"]:
            return replace(layout, heading_rows=(row,), mapping={}, prefer={}, add=(), also=(), where=())
        return layout

    def _with_columns(self) -> Layout:
        """Names only what differs from the usual reading, so that sheets with other headings are still understood."""
        layout, here, usual = self.layout, self.glance.layout, self.glance.usual
        picked = [(self.cleaned_data[field.name], str(field.label)) for field in self.columns()]
        picked = [("facility_id", self.cleaned_data["key"])] * bool(self.cleaned_data["key"]) + picked
        named = {ours: theirs for ours, theirs in picked if _is_column(ours)}

        def added(option: str) -> tuple[tuple[str, str], ...]:
            others = (pair for pair in getattr(layout, option) if pair not in getattr(here, option))
            return (*others, *((ours.partition(":")[2], h) for ours, h in picked if ours.startswith(f"{option}:")))

        layout = replace(layout, add=added("add"), also=added("also"))
        if layout.mapping:
            return replace(layout, mapping=named, prefer={})
        elsewhere = {ours: theirs for ours, theirs in layout.prefer.items() if ours not in here.prefer}
        unread = dict.fromkeys(usual.keys() - named.keys(), "")
        changed = {ours: theirs for ours, theirs in named.items() if usual.get(ours) != theirs}
        return replace(layout, prefer=(elsewhere if len(self.cleaned_data["sheets"]) > 1 else {}) | unread | changed)
