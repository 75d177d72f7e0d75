"""Facilities are stored alike whether they come as rows or as a frame, and stored versions cannot be altered."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from django.db import DatabaseError, transaction
from django.utils import timezone

from controls.access import operator
from controls.errors import Invalid
from controls.staging import NumberedRows
from exposures.models import FacilityVersion
from exposures.operations.loading import Delivery, store
from norms.book.frames import FacilityFrame
from notation.dates import today_in_india
from tests.support.books import book, load, loan, make_lender
from tests.support.frames import frame_of

pytestmark = pytest.mark.django_db
AWKWARD = ['a"b', "c\\", "d,e", "NULL", "\\N", "\\.", " f ", "two\nlines", "100%", "टाटा"]


def store_frame(lender, frame):
    rows = NumberedRows(FacilityFrame(frame), range(2, frame.height + 2))
    delivery = replace(Delivery.of(book(), "main", today_in_india()), tables={"facilities": rows})
    return store(operator(), lender, delivery).load.counts["facilities"]


@pytest.mark.parametrize("text", [pl.String, pl.Categorical])
def test_a_frame_is_stored_cell_for_cell(text):
    rows = [loan(each, 1, each, sector=each) for each in AWKWARD]
    details = {"currency": "USD", "fx_rate": Decimal("83.123456789"), "maturity": date(2040, 2, 29), "recourse": False}
    rows.append(loan("A", "9999999999.999999999", "F", undrawn=0, **details))
    lender = make_lender()
    store_frame(lender, frame_of(rows).cast({"sector": text, "cover_provider": text}))
    assert [
        (each.row_number, each.row._replace(source="")) for each in FacilityVersion.objects.order_by("row_number")
    ] == list(enumerate(rows, 2))
    assert load(lender, book(*rows)).load.counts["facilities"] == {"new": 0, "changed": 0, "closed": 0}


def test_a_column_that_a_frame_lacks_goes_back_to_its_default():
    rows = [loan("A", 10, "F1", cash_margin=4), loan("B", 10, "F2")]
    lender = make_lender(book(*rows))
    counts = store_frame(lender, frame_of(rows).select("counterparty_id", "type", "outstanding", "facility_id"))
    assert counts == {"new": 0, "changed": 1, "closed": 0}
    assert FacilityVersion.objects.known().get(ref="F1").row == loan("A", 10, "F1", source="main")


@pytest.mark.parametrize(
    ("party", "id_", "message"),
    [("B", "F1", "F1 is given twice"), ("B", "", "needs an id"), ("B" * 201, "F2", "F2 has an id of over 200")],
)
def test_unfit_ids_in_a_frame_are_refused(party, id_, message):
    with pytest.raises(Invalid, match=message):
        store_frame(make_lender(), frame_of([loan("A", 1, "F1"), loan(party, 1, id_)]))


def test_a_version_can_be_superseded_once_and_not_otherwise_changed():
    make_lender(book(loan("A", 10)))
    versions, now = FacilityVersion.objects.all(), timezone.now()

    def is_refused(**changes):
        with pytest.raises(DatabaseError, match="Cannot update"), transaction.atomic():
            versions.update(**changes)

    is_refused(outstanding=1)
    is_refused(superseded_at=now, undrawn=1)
    versions.update(superseded_at=now)
    is_refused(superseded_at=None)
