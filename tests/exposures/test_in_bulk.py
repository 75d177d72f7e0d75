import gc
import weakref
from datetime import date, timedelta
from decimal import Decimal

import pytest

from controls.access import operator
from controls.differences import Differences
from controls.queries import Period
from controls.staging import NumberedRows, staged
from exposures.models import ExposureSpan, FacilityVersion, Pending, Standing
from exposures.operations.loading import Delivery, store
from exposures.queries.book import ledgers
from exposures.queries.facility_frames import FacilitySpans
from exposures.queries.verification import differences
from exposures.recompute.queue import catch_up
from norms.book.frames import SCHEMA
from norms.book.rows import Facility
from norms.limits.ledger import Ledger
from notation.dates import today_in_india
from tests.support.books import book, cr, loan, make_lender

TODAY = today_in_india()
AWKWARD = ['A, "B"', "back\\slash\\\\", "(two\nlines)", " NULL ", "NULL", "{नमस्ते}", "tab\there", "t"]


@pytest.fixture
def stored(db):
    lender = make_lender()
    rows = [
        Facility(
            text, "bond", Decimal("99999999999999999.99"), text, "main", sector=text, rating=text, undrawn=Decimal(n)
        )
        for n, text in enumerate(AWKWARD)
    ]
    dated = {"maturity": date.max, "cover_until": date(1969, 12, 31), "cover": "central_guarantee", "unlisted": True}
    rows.append(Facility("P", "equity", Decimal("-0.05"), "F", "main", stake_percent=Decimal("0.000001"), **dated))
    store(operator(), lender, Delivery.of(book(*rows), "main", TODAY))
    catch_up(lender)
    return lender, rows


@pytest.mark.parametrize("column", ["rating", "unlisted", "recourse", "npa_since", "undrawn", "provision", "fx_rate"])
def test_a_column_that_only_one_row_fills_is_read_although_it_was_never_met_before(db, monkeypatch, column):
    monkeypatch.setattr("exposures.queries.facility_frames._in_use", {*SCHEMA, "valid_from", "valid_until"} - {column})
    kind, blank = FacilityVersion._meta.get_field(column).get_internal_type(), Facility._field_defaults[column]
    value = {"TextField": "x", "BooleanField": not blank, "DateField": TODAY}.get(kind, Decimal(blank is not None) * 2)
    rows = [loan("A", 1, "F1", source="main"), loan("A", 1, "F2", source="main")._replace(**{column: value})]
    lender = make_lender()
    with staged(FacilityVersion, NumberedRows(rows, [1, 2])) as stage:
        Differences(stage, lender, "main", TODAY, date.max).write(lender.changes.get())
    assert (
        sorted(FacilitySpans.read(Period(lender, TODAY, TODAY), "true", {}).on(TODAY), key=lambda row: row[3]) == rows
    )


def test_facilities_read_in_columns_are_those_stored(stored):
    lender, rows = stored
    read = FacilitySpans.read(Period(lender, TODAY, TODAY), "true", {}).on(TODAY)
    assert sorted(read) == sorted(rows)


def test_recomputing_an_unchanged_book_in_columns_writes_nothing(stored, monkeypatch):
    lender, _ = stored
    monkeypatch.setattr("exposures.queries.book.FEW_PARTIES", 0)

    def places():
        return [
            set(model.objects.extra(select={"at": "ctid::text"}).values_list("at"))
            for model in (ExposureSpan, Standing)
        ]

    before = places()
    Pending.objects.create(lender=lender, since=TODAY, remeasure=True)
    catch_up(lender)
    assert places() == before
    assert list(differences(lender, TODAY)) == []


def test_a_late_load_measures_on_each_later_day_only_the_clusters_in_which_something_turns(db, monkeypatch):
    """A's cover of 70 ends two days after the load's date. No other borrower's exposure can move then."""
    lender, measured, measure = make_lender(), [], Ledger.measure
    covered = loan("A", 70, cover="central_guarantee", cover_until=TODAY - timedelta(3))
    store(operator(), lender, Delivery.of(book(covered, *(loan(n, 1) for n in "BCD")), "main", TODAY - timedelta(5)))
    monkeypatch.setattr("exposures.recompute.queue.SHARDS", 1)
    monkeypatch.setattr(Ledger, "measure", lambda self, **how: measured.append(self) or measure(self, **how))
    catch_up(lender)
    assert [((TODAY - each.day).days, len(each.facilities)) for each in measured if each.facilities] == [(5, 4), (3, 1)]
    assert dict(Standing.objects.values_list("code", "exposure")) == {"A": cr(70), **dict.fromkeys("BCD", cr(1))}


def test_going_through_the_book_does_not_keep_every_batch_in_memory(db, monkeypatch):
    lender = make_lender(book(*(loan(party, 1) for party in "ABCDEF")))
    monkeypatch.setattr("groups.queries.clusters.PARTIES_AT_ONCE", 1)
    seen = []
    gc.disable()
    try:
        for ledger, ids in ledgers(lender, TODAY):
            ledger.measure().totals(ids)
            seen.append(weakref.ref(ledger))
        assert [each() is not None for each in seen[:4]] == [False] * 4
    finally:
        gc.enable()
