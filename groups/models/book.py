from django.contrib.postgres.indexes import GinIndex, OpClass
from django.db import models
from django.db.models import Q
from django.db.models.functions import Upper

from controls.models import Version
from controls.models.versions import ExactField, code_field
from norms.book.rows import Associate, Counterparty, Link, Membership


class CounterpartyVersion(Version[Counterparty]):
    table, noun, row_type = "counterparties", "borrower", Counterparty
    identity = ("counterparty_id",)
    party_columns = ("counterparty_id", "merged_into")
    per_source = False

    counterparty_id = code_field()
    name = models.TextField(blank=True)
    kind = models.TextField()
    relation = models.TextField(blank=True)
    pan = code_field(blank=True)
    cin = code_field(blank=True)
    lei = code_field(blank=True)
    address = models.TextField(blank=True)
    merged_into = code_field(blank=True)
    related_party = models.TextField(blank=True, db_default="")
    public_sector = models.TextField(blank=True, db_default="")

    class Meta(Version.Meta):
        indexes = [
            *Version.Meta.indexes,
            models.Index(fields=["pan"], condition=~Q(pan=""), name="counterparty_pan"),
            models.Index(fields=["merged_into"], condition=~Q(merged_into=""), name="counterparty_merged"),
            models.Index(Upper("cin"), condition=~Q(cin=""), name="counterparty_cin"),
            models.Index(Upper("lei"), condition=~Q(lei=""), name="counterparty_lei"),
            GinIndex(OpClass(Upper("name"), "gin_trgm_ops"), name="counterparty_name"),
        ]


class MembershipVersion(Version[Membership]):
    table, noun, row_type = "memberships", "membership", Membership
    identity = ("group", "counterparty_id", "start", "stated_in")
    party_columns = ("counterparty_id",)
    start_column = "start"

    group = code_field()
    counterparty_id = code_field(db_index=True)
    start = models.DateField(null=True)
    until = models.DateField(null=True)
    reason = models.TextField(blank=True)
    stated_in = models.TextField()


class LinkVersion(Version[Link]):
    table, noun, row_type = "links", "link", Link
    identity = ("from_id", "kind", "to_id", "start")
    party_columns = ("from_id", "to_id")
    start_column = "start"

    from_id = code_field(db_index=True)
    kind = models.TextField()
    to_id = code_field(db_index=True)
    percent = ExactField(null=True)
    status = models.TextField()
    start = models.DateField(null=True)
    until = models.DateField(null=True)
    reason = models.TextField(blank=True)
    rbi_reference = models.TextField(blank=True, db_default="")


class AssociateVersion(Version[Associate]):
    table, noun, row_type = "associates", "associate", Associate
    identity = ("counterparty_id", "role", "name", "identifier")
    party_columns = ("counterparty_id",)

    counterparty_id = code_field(db_index=True)
    role = models.TextField()
    name = models.TextField()
    identifier = code_field(blank=True)
