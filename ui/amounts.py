"""The one control for an amount: a figure, its unit, an echo in words, and a question if it looks like a slip."""

from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from notation.amounts import UNITS, parse_amount, split_amount
from notation.printing import CRORE, grouped, spelt_out
from ui.figures import exact

OFFERED_UNITS = {"crore": "crore", "lakh": "lakh", "rupee": "rupees"}
USUAL_LEAST = Decimal(10_000)
USUAL_MOST = 10_000 * CRORE


class TypedAmount(str):
    """The text of the box, with the unit chosen beside it and the figure that the user has said is meant.

    A post that has no unit comes from a program written when a bare number was rupees. It still is, with no question.
    """

    unit = ""
    meant = ""


class Shown(NamedTuple):
    text: str
    unit: str
    echo: str = ""
    # An unusual figure, in rupees: the one to ask about, or the one that is known to be meant.
    asked: str = ""
    meant: str = ""

    def __bool__(self) -> bool:
        return bool(self.text)


def echo(amount: Decimal) -> str:
    return f"{spelt_out(amount).capitalize()} ({exact(amount).removesuffix('.00')})"


def read(text: str, unit: str) -> tuple[Decimal, str]:
    """The amount, and the unit to show beside it. A unit in the text wins over the one chosen."""
    own = split_amount(text).unit
    return parse_amount(text, unit), own if own in OFFERED_UNITS else unit


class AmountInput(forms.TextInput):
    def __init__(self) -> None:
        super().__init__({"class": "amount", "autocomplete": "off", "spellcheck": "false"})

    def value_from_datadict(self, data: Any, files: Any, name: str) -> TypedAmount | None:
        if data.get(name) is None:
            return None
        typed = TypedAmount(data[name])
        typed.unit, typed.meant = data.get(f"{name}_unit", ""), data.get(f"{name}_meant", "")
        return typed

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        box = super().render(name, value.text, attrs, renderer)
        values = {"name": name, "box": box, "shown": value, "units": OFFERED_UNITS}
        return render_to_string("ui/amount.html", values | {"disabled": (attrs or {}).get("disabled")})


class AmountField(forms.Field):
    """Cleans to rupees. A figure outside `least` to `most` must be confirmed, unless its text names a unit.

    `times_tier1` is how many times the lender's Tier 1 the amount can usually be: see `scale_amounts`.
    """

    widget = AmountInput

    def __init__(
        self,
        *,
        positive: bool = False,
        signed: bool = False,
        least: Decimal = USUAL_LEAST,
        times_tier1: int = 1,
        **options: Any,
    ) -> None:
        self.positive, self.signed, self.times_tier1 = positive, signed, times_tier1
        self.least, self.most = least, USUAL_MOST * times_tier1
        super().__init__(**options)

    def is_usual(self, amount: Decimal) -> bool:
        return not amount or self.least <= abs(amount) <= self.most

    def needs_asking(self, typed: Any, amount: Decimal) -> bool:
        chosen = isinstance(typed, TypedAmount) and typed.unit and not split_amount(typed).unit
        return bool(chosen) and not self.is_usual(amount) and typed.meant != f"{amount:.2f}"

    def prepare_value(self, value: Any) -> Shown:
        if isinstance(value, Decimal):
            return self._stored(value)
        text, unit = str(value or ""), getattr(value, "unit", "")
        if unit not in OFFERED_UNITS:
            unit = "rupee" if text.strip() else "crore"
        try:
            amount, unit = read(text, unit)
        except ValueError:
            return Shown(text, unit)
        asked = f"{amount:.2f}" if self.needs_asking(value, amount) else ""
        return Shown(text, unit, echo(amount), asked, getattr(value, "meant", ""))

    def _stored(self, amount: Decimal) -> Shown:
        """In crore if four decimals say it exactly, and otherwise to the paisa. It is not questioned again."""
        crore = amount / CRORE
        in_crore = crore == round(crore, 4)
        text = f"{crore.normalize():f}" if in_crore else grouped(amount).removesuffix(".00")
        meant = "" if self.is_usual(amount) else f"{amount:.2f}"
        return Shown(text, "crore" if in_crore else "rupee", echo(amount), meant=meant)

    def to_python(self, value: Any) -> Decimal | None:
        if value is None or not str(value).strip():
            return None
        unit = getattr(value, "unit", "") or "rupee"
        if unit not in UNITS:
            raise forms.ValidationError("Choose crore, lakh or rupees.")
        try:
            amount = parse_amount(str(value), unit)
        except ValueError as error:
            raise forms.ValidationError("%(why)s", params={"why": error}) from error
        if self.positive and amount <= 0:
            raise forms.ValidationError("Enter an amount above zero.")
        if amount < 0 and not self.signed:
            raise forms.ValidationError("This amount cannot be negative.")
        if self.needs_asking(value, amount):
            size = "small" if abs(amount) < self.least else "large"
            raise forms.ValidationError(f"That is unusually {size}. Check the unit, or tick the box to confirm it.")
        return amount


def scale_amounts(form: forms.BaseForm, tier1: Decimal | None) -> None:
    """Makes the form question an amount that is large for a lender of this size. Call it before validating."""
    for field in form.fields.values():
        if isinstance(field, AmountField) and tier1 and tier1 > 0:
            field.most = tier1 * field.times_tier1
