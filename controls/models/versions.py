"""Rows of the book, kept on two axes: when they were true, and when we learnt them."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, cast

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from typing_extensions import TypeVar

from controls.models.lenders import Lender

# The source of whatever is entered by hand.
FORMS = "forms"
# The calculation's row, and its stored version. Code that serves every table leaves them unspecified.
RowT = TypeVar("RowT", default=Any)
VersionT = TypeVar("VersionT", bound=models.Model, default=Any)


def code_field(**options: Any) -> "models.TextField[str, str]":
    """A field for a user's id. Byte order matches the calculation's code point order, and is quickest to index."""
    return models.TextField(db_collation="C", **options)


def money_field(**options: Any) -> Any:
    return models.DecimalField(max_digits=24, decimal_places=2, **options)


class ExactField(models.DecimalField[Any, Any]):
    """A rate or percentage, with as many decimals as it was given."""

    def __init__(self, **options: Any) -> None:
        options.update(max_digits=60, decimal_places=40)
        super().__init__(**options)

    def db_type(self, connection: Any) -> str:
        return "numeric"


def kept_forever() -> pgtrigger.Trigger:
    return pgtrigger.Protect(name="kept_forever", operation=pgtrigger.Delete)


def append_only() -> pgtrigger.Trigger:
    return pgtrigger.Protect(name="append_only", operation=pgtrigger.Update | pgtrigger.Delete)


class Change(models.Model):
    """One transaction's writes to the book: a load, or edits by hand."""

    lender = models.ForeignKey(Lender, models.PROTECT, related_name="changes")
    recorded_at = models.DateTimeField()
    made_by = models.TextField()
    approved_by = models.TextField(blank=True)
    reason = models.TextField(blank=True)
    request_id = models.TextField()

    class Meta:
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"Change {self.pk} by {self.made_by}"


class Load(models.Model):
    change = models.OneToOneField(Change, models.PROTECT, related_name="load")
    lender = models.ForeignKey(Lender, models.PROTECT, related_name="loads")
    source = models.TextField()
    as_of = models.DateField()
    partial = models.BooleanField()
    # The tables that the load brought. Memberships are "memberships:" and the table that stated them.
    tables = ArrayField(models.TextField())
    # For each table, its numbers of new, changed and closed rows.
    counts = models.JSONField()
    # The load that this reversal undoes. A reversal of a reversal names that same load, and restores it.
    undoes = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")

    class Meta:
        indexes = [models.Index(fields=["lender", "source", "as_of"])]
        # A reversal must be on record before the book can be worked out without its load, so the counts come last.
        triggers = [
            pgtrigger.Protect(
                name="append_only",
                operation=pgtrigger.Update | pgtrigger.Delete,
                condition=pgtrigger.Condition("OLD.counts <> '{}'"),
            )
        ]

    def __str__(self) -> str:
        return f"{self.source} as of {self.as_of}"


class VersionQuerySet(models.QuerySet[VersionT]):
    def known(self, at: datetime | None = None) -> Self:
        if at is None:
            return self.filter(superseded_at=None)
        return self.filter(Q(superseded_at=None) | Q(superseded_at__gt=at), recorded_at__lte=at)

    def on(self, lender: Lender, day: date, known_at: datetime | None = None) -> Self:
        return self.known(known_at).filter(lender=lender, valid_from__lte=day, valid_until__gt=day)


_NO_OVERLAP = """
DECLARE overlapping text;
BEGIN
    EXECUTE 'SELECT a.ref FROM added a JOIN {meta.db_table} b USING (lender_id, source, ref)
        WHERE a.id <> b.id AND a.superseded_at IS NULL AND b.superseded_at IS NULL
        AND a.valid_from < b.valid_until AND b.valid_from < a.valid_until' INTO overlapping;
    IF overlapping IS NOT NULL THEN
        RAISE integrity_constraint_violation USING MESSAGE = 'Two versions overlap: ' || overlapping;
    END IF;
END;
RETURN NULL;
"""


if TYPE_CHECKING:

    class _Versioned(models.Model, Generic[RowT]):
        class Meta:
            abstract = True

else:

    class _Versioned(models.Model):
        """Stands in for Generic at run time, because migrations cannot rebuild a model that inherits from Generic."""

        class Meta:
            abstract = True

        def __class_getitem__(cls, row_type: object) -> type:
            return cls


class Version(_Versioned[RowT]):
    """A subclass has one field for each of its `row_type`'s, of the same name. A row is known by `source` and `ref`."""

    table: ClassVar[str]
    noun: ClassVar[str]
    row_type: ClassVar[Any]
    # The row's fields that make up its `ref`, and those that hold a party's id.
    identity: ClassVar[tuple[str, ...]] = ()
    party_columns: ClassVar[tuple[str, ...]] = ()
    # False if all sources share one set of rows.
    per_source: ClassVar[bool] = True
    # True where a load's rows can be so many that they are copied and compared in SQL.
    in_bulk: ClassVar[bool] = False
    # The row's own first date, where it has one.
    start_column: ClassVar[str] = ""

    # Lenders and changes are never deleted, and checking a million foreign keys would double a load.
    lender = models.ForeignKey(Lender, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    change = models.ForeignKey(Change, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="+")
    source = code_field()
    ref = code_field()
    row_number = models.IntegerField(null=True)
    valid_from = models.DateField()
    valid_until = models.DateField()
    recorded_at = models.DateTimeField()
    superseded_at = models.DateTimeField(null=True)

    objects = VersionQuerySet.as_manager()

    class Meta:
        abstract = True
        indexes = [models.Index(fields=["lender", "ref"], name="%(class)s_ref")]
        constraints = [models.CheckConstraint(condition=Q(valid_from__lt=F("valid_until")), name="%(class)s_lasts")]
        triggers = [
            kept_forever(),
            # Before the update, PostgreSQL would lock each row first, which makes a large load slower.
            pgtrigger.Protect(
                name="only_superseded",
                when=pgtrigger.After,
                operation=pgtrigger.Update,
                condition=pgtrigger.Condition(
                    "OLD.superseded_at IS NOT NULL"
                    """ OR OLD IS DISTINCT FROM jsonb_populate_record(NEW, '{"superseded_at": null}')"""
                ),
            ),
            # An exclusion constraint would say the same, but its index makes a large load many times slower.
            pgtrigger.Trigger(
                name="no_overlap",
                level=pgtrigger.Statement,
                when=pgtrigger.After,
                operation=pgtrigger.Insert,
                referencing=pgtrigger.Referencing(new="added"),  # type: ignore[no-untyped-call]
                func=pgtrigger.Func(_NO_OVERLAP),  # type: ignore[no-untyped-call]
            ),
        ]

    def __str__(self) -> str:
        return f"{self.noun} {self.ref}".strip()

    @property
    def row(self) -> RowT:
        return self.to_row([getattr(self, name) for name in self.row_type._fields])

    @classmethod
    def ref_of(cls, row: RowT) -> str:
        return "|".join(str(getattr(row, name) or "") for name in cls.identity)

    @classmethod
    def to_row(cls, values: Sequence[Any]) -> RowT:
        row: RowT = tuple.__new__(cls.row_type, values)
        return row

    @classmethod
    def to_values(cls, row: RowT) -> Sequence[object]:
        return cast(Sequence[object], row)


def version_model(table: str) -> type[Version]:
    return {model.table: model for model in Version.__subclasses__()}[table]
