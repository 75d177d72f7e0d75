from decimal import Decimal
from typing import NamedTuple

from django.db import models

from controls.models.versions import ExactField, Version
from norms.book.rows import Profile
from norms.checks.hold_expiry import DEFAULT_HOLD_DAYS
from norms.rulebook.files import DEFAULT, Rulebook, load_shipped, parse_rulebook


class Settings(NamedTuple):
    """`rulebook` is a shipped id or, where `rulebook_text` holds the lender's own, the name of that file."""

    rulebook: str = DEFAULT
    rulebook_text: str = ""
    hold_days: int = DEFAULT_HOLD_DAYS
    # The age at which balances are overdue. Left as it is, a source that is uploaded less often is allowed longer.
    stale_days: int = 7
    require_totp: bool = False
    near_percent: Decimal = Decimal(90)
    check_fully_drawn: bool = True
    held_by_nofhc: bool = False
    public_funds: bool = True
    issues_guarantees: bool = True
    systemically_important: bool = True
    government_company: bool = False
    core_investment_company: bool = False
    # Whether the API refuses a hold that has a material doubt. On a page, a person can still give a reason.
    refuse_doubtful_holds: bool = False
    gold_lender: bool = False
    non_core: bool = False
    cds_market_maker: bool = False

    @property
    def profile(self) -> Profile:
        return Profile._make(getattr(self, name) for name in Profile._fields)

    def load_rulebook(self) -> Rulebook:
        return parse_rulebook(self.rulebook_text, self.rulebook) if self.rulebook_text else load_shipped(self.rulebook)


class SettingsVersion(Version[Settings]):
    table, noun, row_type = "settings", "settings", Settings
    per_source = False

    rulebook = models.TextField()
    rulebook_text = models.TextField(blank=True)
    hold_days = models.IntegerField()
    stale_days = models.IntegerField()
    require_totp = models.BooleanField()
    near_percent = ExactField()
    check_fully_drawn = models.BooleanField()
    held_by_nofhc = models.BooleanField()
    public_funds = models.BooleanField()
    issues_guarantees = models.BooleanField()
    systemically_important = models.BooleanField()
    government_company = models.BooleanField()
    core_investment_company = models.BooleanField()
    refuse_doubtful_holds = models.BooleanField(db_default=False)
    gold_lender = models.BooleanField(db_default=False)
    non_core = models.BooleanField(db_default=False)
    cds_market_maker = models.BooleanField(db_default=False)
