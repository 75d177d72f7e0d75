from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.utils import timezone

from breaches.models import Breach
from controls.access import operator
from controls.queries import settings_of
from exposures.models import ExposureSpan, FacilityVersion, Standing
from exposures.operations.changes import name_group
from exposures.operations.loading import Delivery, store
from exposures.operations.verification import verify_positions
from exposures.queries.positions import Figures, is_waiting
from exposures.queries.trends import trend
from exposures.recompute.queue import catch_up
from exposures.tasks import sweep
from norms.book.rows import Counterparty, Derivative, Limit, Link, Membership
from notation.dates import today_in_india
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, whole_ledger

pytestmark = pytest.mark.django_db
TODAY = today_in_india()


def ago(days):
    return TODAY - timedelta(days)


def exposure(lender, day=TODAY, known_at=None):
    return {each.id: each.sums.exposure / cr(1) for each in Figures(lender, day, known_at).positions()}


def register():
    return list(
        Breach.objects.filter(voided_at=None)
        .values_list("target__code", "opened_on", "closed_on", "cause")
        .order_by("id")
    )


def test_a_load_adds_versions_only_for_what_changed_and_closes_only_its_own_source():
    lender = make_lender(book(loan("A", 10), loan("B", 20), loan("C", 30)), as_of=ago(9))
    load(lender, book(loan("A", 5, type="bond")), ago(8), source="treasury")
    counts = load(lender, book(loan("A", 10), loan("B", 21), loan("D", 1, "F4")), ago(5)).load.counts
    assert counts["facilities"] == {"new": 1, "changed": 1, "closed": 1}
    assert FacilityVersion.objects.filter(ref="F1", source="main").count() == 1
    assert (exposure(lender, ago(6)), exposure(lender)) == ({"A": 15, "B": 20, "C": 30}, {"A": 15, "B": 21, "D": 1})
    load(lender, book(loan("A", 11)), ago(4), partial=True)
    assert exposure(lender) == {"A": 16, "B": 21, "D": 1}


def test_a_hand_correction_stands_until_that_sources_next_load():
    lender = make_lender(book(loan("A", 10)), as_of=ago(9))
    load(lender, book(loan("A", 10)), ago(5))
    stored = loan("A", 10, "F1", source="main")
    edit(lender, stored, stored._replace(outstanding=cr(99)), ago(7))
    assert [exposure(lender, ago(days))["A"] for days in (8, 7, 6, 5)] == [10, 99, 99, 10]


def test_a_load_keeps_hand_entered_memberships_and_the_columns_that_it_lacks():
    rows = [loan("A", 10), loan("B", 20)]
    lender = make_lender(
        book(*rows, counterparties=[Counterparty("A", pan="AAACZ1234K")], memberships=[Membership("G", "A")])
    )
    edit(lender, None, Membership("G", "B"))
    load(
        lender,
        book(*rows, counterparties=[Counterparty("A", "Acme")], memberships=[Membership("K", "A")]),
        party_columns=["name"],
    )
    ledger = whole_ledger(lender, TODAY)
    assert {each.id: each.members for each in ledger.connections.groups} == {"G": ("B",), "K": ("A",)}
    assert ledger.parties["A"] == Counterparty("A", "Acme", pan="AAACZ1234K")


def test_a_correction_changes_the_past_as_known_now_and_voids_a_breach_that_never_happened():
    lender = make_lender(book(loan("A", 100)), as_of=ago(9))
    load(lender, book(loan("A", 2600)), ago(6))
    load(lender, book(loan("A", 100)), ago(3))
    assert register() == [("A", ago(6), ago(3), "lending")]
    then = timezone.now()
    load(lender, book(loan("A", 26)), ago(6))
    assert (exposure(lender, ago(5)), exposure(lender, ago(5), then)) == ({"A": 26}, {"A": 2600})
    assert (register(), Breach.objects.count()) == ([], 1)


def test_new_capital_opens_a_breach_and_rewrites_no_exposure():
    lender = make_lender(book(loan("A", 240)), as_of=ago(9))
    spans = list(ExposureSpan.objects.values())
    edit(lender, None, capital(900, ago(4)))
    assert (register(), list(ExposureSpan.objects.values())) == ([("A", ago(4), None, "capital")], spans)
    assert [(day, each.ceilings[0].limit) for day, each in trend(lender, "party", "A", ago(30), TODAY)] == [
        (ago(9), cr(250)), (ago(4), cr(225)), (TODAY, cr(225)),
    ]  # fmt: skip


def test_what_a_new_day_brings_needs_no_load(days_pass):
    covered = loan("A", 260, cover="central_guarantee", cover_until=ago(-2))
    swap = Derivative("T", "S", "fx", cr(100), cr(0), ago(-1))
    lifted = Limit("rbi_dispensation", "party", "B", Decimal(30), until=ago(-3))
    tables = {"derivatives": [swap], "limits": [lifted], "links": [Link("C", "control", "D", start=ago(-4))]}
    lender = make_lender(
        book(covered, loan("B", 260), loan("C", 210), loan("D", 210), loan("E", 210), **tables), as_of=ago(1)
    )
    amendment = f"""extends = "nbfc-ml"
        ceiling.party.total.percent = {{ from = {ago(-5)}, value = 20, cite = "Made up", mark = "T" }}"""
    edit(lender, settings := settings_of(lender), settings._replace(rulebook="ours.toml", rulebook_text=amendment))
    assert (register(), exposure(lender)["S"]) == ([], 2)
    # The second step skips a day, as when the server was off.
    for days in (2, 2, 1):
        days_pass(days)
        assert is_waiting(lender)
        sweep()
    assert sorted(register()) == [
        ("A", ago(-2), None, "relief"),
        ("B", ago(-3), None, "limits"),
        *((party, ago(-5), None, "rules") for party in "CDE"),
        ("auto:C", ago(-4), None, "regrouping"),
    ]
    assert "S" not in exposure(lender, ago(-5))
    assert verify_positions(lender) == []


@pytest.mark.parametrize("taken_over", [ago(3), ago(9)])
def test_a_derived_group_keeps_its_name_history_and_breach_under_a_new_head(taken_over):
    rows = book(loan("A", 210), loan("B", 210), links=[Link("A", "control", "B")], counterparties=[Counterparty("H")])
    lender = make_lender(rows, as_of=ago(9))
    name_group(operator(), lender, "auto:A", "Acme house")
    catch_up(lender)
    breach = Breach.objects.get()
    edit(lender, None, Link("H", "control", "A"), taken_over)
    assert list(Breach.objects.values_list("pk", "target__code", "name", "opened_on", "closed_on")) == [
        (breach.pk, "auto:H", "Acme house", ago(9), None)
    ]
    assert trend(lender, "group", "auto:H", ago(30), TODAY)[0][0] == ago(9)


def test_a_merge_can_be_undone():
    lender = make_lender(book(loan("A", 10), loan("B", 20)), as_of=ago(9))
    apart = Counterparty("A", "A")
    edit(lender, apart, merged := apart._replace(merged_into="B"), ago(9))
    assert exposure(lender) == {"B": 30}
    edit(lender, merged, apart, ago(9))
    assert exposure(lender, ago(5)) == {"A": 10, "B": 20}


def test_an_id_may_hold_any_character():
    ids = ['a"b', "c\\", "{d,e}", "NULL", " f ", "100%", "टाटा"]
    lender = make_lender(book(*(loan(id_, 1) for id_ in ids)))
    assert exposure(lender) == dict.fromkeys(ids, 1)


def test_a_rehearsal_stores_nothing():
    lender, seen = make_lender(book(loan("A", 10))), []
    delivery = Delivery.of(book(loan("A", 99)), "main", TODAY)
    store(
        operator(),
        lender,
        delivery,
        inspect=lambda _: seen.append(FacilityVersion.objects.known().get().outstanding),
        rehearse=True,
    )
    assert (seen, FacilityVersion.objects.get().outstanding, is_waiting(lender)) == ([cr(99)], cr(10), False)


def test_verify_finds_a_wrong_stored_figure():
    lender = make_lender(book(loan("A", 10), loan("B", 260)))
    assert verify_positions(lender) == []
    ExposureSpan.objects.filter(name="A").update(exposure=cr(9))
    Standing.objects.filter(code="B").update(rank=3)
    with connection.cursor() as cursor:
        cursor.execute("UPDATE exposures_breach SET voided_at = now()")
    assert len(verify_positions(lender)) == 3
