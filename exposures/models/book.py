from collections.abc import Sequence
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.db.models.functions import Substr

from controls.models import Version
from controls.models.versions import ExactField, code_field, money_field
from norms.book.rows import Derivative, Facility, Limit, Repo

# A balance that moves daily leaves two old versions a day. With these columns, an index passes over them.
_CURRENT = ("superseded_at", "valid_until")


def _indexes_of_claims(name: str) -> list[models.Index]:
    return [
        models.Index(fields=["lender", "ref", *_CURRENT], name=f"{name}_ref"),
        models.Index(fields=["counterparty_id", *_CURRENT], name=f"{name}_party"),
        # The condition keeps this index to queries about one source. A planner that has no statistics yet would
        # otherwise take it for looking up single rows, and read the whole book for each.
        models.Index(fields=["lender", *_CURRENT, "recorded_at"], condition=~Q(source=""), name=f"{name}_current"),
    ]


class FacilityVersion(Version[Facility]):
    """Amounts are rupees, whatever the `currency`."""

    table, noun, row_type = "facilities", "facility", Facility
    identity = ("facility_id",)
    party_columns = ("counterparty_id", "cover_provider", "debtor_id")
    in_bulk = True

    counterparty_id = code_field()
    type = models.TextField()
    outstanding = money_field()
    facility_id = code_field()
    sanctioned = money_field(null=True)
    disbursed = money_field(null=True)
    undrawn = money_field(null=True)
    commitment = models.TextField()
    provision = money_field()
    status = models.TextField()
    currency = models.TextField()
    fx_rate = ExactField()
    infrastructure = models.BooleanField()
    infra_sector = models.TextField(blank=True)
    sector = models.TextField(blank=True)
    sub_sector = models.TextField(blank=True)
    sensitive = models.TextField(blank=True)
    rating = models.TextField(blank=True)
    asset_class = models.TextField(blank=True)
    deducted = money_field()
    cash_margin = money_field()
    cover = models.TextField(blank=True)
    cover_amount = money_field(null=True)
    cover_provider = code_field(blank=True)
    cover_until = models.DateField(null=True)
    recourse = models.BooleanField()
    debtor_id = code_field(blank=True)
    secondary_market = models.BooleanField()
    unlisted = models.BooleanField()
    capital_instrument = models.BooleanField()
    stake_percent = ExactField(null=True)
    isin = code_field(blank=True)
    maturity = models.DateField(null=True)
    hold_reference = code_field(blank=True)
    bought = money_field(null=True)
    sold = money_field(null=True)
    previous_rating = models.TextField(blank=True)
    sensitive_line = models.TextField(blank=True, db_default="")
    sanctioned_on = models.DateField(null=True)
    sector_head = models.TextField(blank=True, db_default="")
    tags = models.TextField(blank=True, db_default="")
    overdue_since = models.DateField(null=True)
    npa_since = models.DateField(null=True)
    restructured_on = models.DateField(null=True)
    security_value = money_field(null=True)
    loan_category = models.TextField(blank=True, db_default="")
    project_phase = models.TextField(blank=True, db_default="")
    operating_lease = models.BooleanField(db_default=False)
    asset_cost = money_field(null=True)
    asset_date = models.DateField(null=True)
    project_repaid_percent = ExactField(null=True)
    risk_weight = ExactField(null=True)
    issue_date = models.DateField(null=True)
    short_ncd = models.BooleanField(db_default=False)
    insurance_stake = models.TextField(blank=True, db_default="")
    group_stake_percent = ExactField(null=True)
    against_own_shares = models.BooleanField(db_default=False)

    class Meta(Version.Meta):
        indexes = [
            *_indexes_of_claims("facility"),
            models.Index(
                fields=["cover_provider", *_CURRENT], condition=~Q(cover_provider=""), name="facility_provider"
            ),
            models.Index(fields=["debtor_id", *_CURRENT], condition=~Q(debtor_id=""), name="facility_debtor"),
            models.Index(fields=["lender", *_CURRENT], condition=Q(deducted__gt=0), name="facility_deducted"),
            models.Index(Substr("isin", 4, 4), *_CURRENT, condition=~Q(isin=""), name="facility_issuer"),
        ]

    @classmethod
    def ref_of(cls, row: Facility) -> str:
        return row.facility_id


class DerivativeVersion(Version[Derivative]):
    table, noun, row_type = "derivatives", "derivative", Derivative
    identity = ("trade_id",)
    party_columns = ("counterparty_id",)
    in_bulk = True

    trade_id = code_field()
    counterparty_id = code_field()
    kind = models.TextField()
    notional = money_field()
    mtm = money_field()
    maturity = models.DateField()
    next_reset = models.DateField(null=True)
    leverage = ExactField()
    exchanges = models.IntegerField()
    sold_option = models.BooleanField()
    collateral = money_field()
    collateral_kind = models.TextField(blank=True, db_default="")
    netting_set = models.TextField(blank=True)
    hold_reference = code_field(blank=True)

    class Meta(Version.Meta):
        indexes = _indexes_of_claims("derivative")


class RepoVersion(Version[Repo]):
    table, noun, row_type = "repos", "repo", Repo
    identity = ("trade_id",)
    party_columns = ("counterparty_id",)
    in_bulk = True

    trade_id = code_field()
    counterparty_id = code_field()
    side = models.TextField()
    cash = money_field()
    security_id = models.TextField()
    security_value = money_field()
    security_class = models.TextField()
    security_maturity = models.DateField()
    maturity = models.DateField(null=True)
    remargin_days = models.IntegerField()
    netting_set = models.TextField(blank=True)
    hold_reference = code_field(blank=True)

    class Meta(Version.Meta):
        indexes = _indexes_of_claims("repo")


class LimitVersion(Version[Limit]):
    table, noun, row_type = "limits", "limit", Limit
    identity = ("kind", "scope", "target", "start")
    start_column = "start"

    kind = models.TextField()
    scope = models.TextField()
    target = code_field(blank=True)
    percent = ExactField(null=True)
    amount = money_field(null=True)
    addon_percent = ExactField(null=True)
    start = models.DateField(null=True)
    until = models.DateField(null=True)
    reason = models.TextField(blank=True)
    members = ArrayField(models.TextField())
    where = models.TextField(blank=True, db_default="")
    each = models.TextField(blank=True, db_default="")
    of = models.TextField(db_default="base")

    @classmethod
    def ref_of(cls, row: Limit) -> str:
        """Several further ceilings can stand beside a party's or group's own, so their names are part of the ref."""
        return super().ref_of(row) + (f"|{row.name}" if row.is_further_ceiling else "")

    @classmethod
    def to_row(cls, values: Sequence[Any]) -> Limit:
        row = Limit._make(values)
        return row._replace(members=tuple(row.members))

    @classmethod
    def to_values(cls, row: Limit) -> Sequence[object]:
        return [list(value) if isinstance(value, tuple) else value for value in row]
