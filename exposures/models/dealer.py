"""The two tables that only a primary dealer supplies."""

from django.db import models

from controls.models import Version
from controls.models.versions import ExactField, code_field, money_field
from norms.book.rows import DealerDay, TradingPosition


class TradingVersion(Version[TradingPosition]):
    table, noun, row_type = "trading", "trading position", TradingPosition
    identity = ("position_id",)
    in_bulk = True

    position_id = code_field()
    market_value = money_field()
    duration = ExactField(null=True)
    isin = code_field(blank=True)
    flat = models.BooleanField()

    class Meta(Version.Meta):
        indexes = [
            models.Index(fields=["lender", "ref"], name="trading_ref"),
            models.Index(fields=["lender", "valid_until"], name="trading_current"),
        ]


class DealerDayVersion(Version[DealerDay]):
    """A version is valid from the row's own date, whatever the date of the load or edit that brought it."""

    table, noun, row_type = "dealer_days", "daily record", DealerDay
    identity = ("date",)
    per_source = False
    start_column = "date"

    date = models.DateField()
    call_borrowed = money_field(null=True)
    call_lent = money_field(null=True)
    term_borrowed = money_field(null=True)
    icd_borrowed = money_field(null=True)
    rbi_borrowed = money_field(null=True)
    fcnr_loans = money_field(null=True)
    fcnr_hedged = money_field(null=True)
    fx_open = money_field(null=True)
    fx_limit = money_field(null=True)
    var = money_field(null=True)
    non_core_charge = money_field(null=True)
    options_charge = money_field(null=True)
