"""The forms for a dealer's trading positions and daily figures."""

from django import forms

from controls.views.record_form import RecordForm, flag, text
from norms.book.rows import DealerDay, TradingPosition
from norms.book.vocabulary import DAILY_FIGURES, NET_DAILY_FIGURES
from ui.forms import AmountField, DayField

# A dealer borrows and holds several times its capital.
TIMES_TIER1 = 10
_HELP = {
    "call_borrowed": "The balance at the close of the day. Leave any figure blank to keep the last one given.",
    "icd_borrowed": "Each deposit must run for a week or more. Headroom does not check that.",
    "rbi_borrowed": "Leave out whatever is already among your repos. Negative if you have lent more than you owe.",
    "var": "At 99%, over 15 days. Leave it blank on a holiday.",
    "non_core_charge": "For equity, equity funds, underwriting of equity, currency futures and foreign exchange.",
}


class TradingForm(RecordForm):
    row_type = TradingPosition
    identity = ("position_id",)

    position_id = text(
        "Position id", "Enter a swap, future or FRA as its two legs, each with its own id.", required=True
    )
    market_value = AmountField(
        label="Market value",
        signed=True,
        times_tier1=TIMES_TIER1,
        help_text="Negative if it is short. Enter half of an underwriting commitment whose price is fixed. Leave out "
        "equity that your VaR model covers, and closely matched pairs.",
    )
    duration = forms.DecimalField(
        label="Modified duration, in years", required=False, help_text="Needed unless it takes the flat charge."
    )
    isin = text("ISIN", "Positions with the same ISIN and duration are netted.", length=12)
    flat = flag("It is outside the VaR model, and takes the flat charge")

    def clean_isin(self) -> str:
        return str(self.cleaned_data["isin"]).replace(" ", "").upper()


class DealerDayForm(RecordForm):
    row_type = DealerDay
    identity = ("date",)
    sections = {
        "The day": ("date",),
        "Borrowing and lending": ("call_borrowed", "call_lent", "term_borrowed", "icd_borrowed", "rbi_borrowed"),
        "Foreign currency": ("fcnr_loans", "fcnr_hedged", "fx_open", "fx_limit"),
        "Market risk": ("var", "non_core_charge", "options_charge"),
    }

    date = DayField(label="Balances as on")

    def prepare(self) -> None:
        for name, label in DAILY_FIGURES.items():
            signed = name in NET_DAILY_FIGURES
            self.fields[name] = AmountField(
                label=label, help_text=_HELP.get(name, ""), required=False, signed=signed, times_tier1=TIMES_TIER1
            )
