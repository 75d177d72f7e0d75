"""A book speaks for a day some time before it arrives. What has happened since must come out right."""

import random
from datetime import timedelta

import pytest

from controls.access import Actor, operator
from controls.models import Lender, Load
from controls.queries import settings_of, source_dates
from exposures.operations.loading import Delivery, store
from exposures.operations.verification import verify_positions
from notation.dates import today_in_india
from sanctions.models import Hold
from sanctions.operations import holds
from sanctions.queries.checks import answer_for
from tests.imports.files import loans
from tests.support.books import book, cr, edit, loan, make_lender, proposal, whole_ledger
from tests.support.command import headroom
from tests.support.people import make_user

pytestmark = pytest.mark.django_db
TODAY = today_in_india()


def ago(days):
    return TODAY - timedelta(days)


@pytest.fixture
def load(tmp_path):
    def run(content, days_ago, *options, parties=""):
        (tmp_path / "facilities.csv").write_text(content)
        if parties:
            (tmp_path / "counterparties.csv").write_text(parties)
        done = headroom("import", tmp_path, "--as-of", ago(days_ago), "--yes", *options)
        assert done.code == 0, done.err
        return Load.objects.latest("pk").pk

    run(loans(5, 7), 30, "--tier1", "1000 crore")
    return run


def reverse(number):
    assert headroom("loads", "reverse", number).code == 0
    return Load.objects.latest("pk").pk


def stored(days_ago=0):
    facilities = whole_ledger(Lender.objects.get(), ago(days_ago)).book.facilities
    return {each.facility_id: each.outstanding / cr(1) for each in facilities}


def room(party):
    return answer_for(Lender.objects.get(), proposal(party, 1)).max_amount / cr(1)


def test_a_full_load_reaches_past_a_later_partial_one_and_keeps_its_rows(load):
    load(loans(None, 9, None, 4), 2, "--partial")
    late = load(loans(200, 8, 30), 10)
    assert (stored(3), stored()) == ({"F1": 200, "F2": 8, "F3": 30}, {"F1": 200, "F2": 9, "F3": 30, "F4": 4})
    assert (room("P1"), verify_positions(Lender.objects.get(), every_load=True)) == (50, [])
    reverse(late)
    assert stored() == {"F1": 5, "F2": 9, "F4": 4}


@pytest.mark.parametrize("late", [loans(1, 8), loans(None, 8)], ids=["changed", "lacking"])
def test_a_late_load_stops_at_a_partial_one_that_restated_a_row_unchanged(load, late):
    load(loans(200, 7), 20)
    load(loans(200), 2, "--partial")
    load(late, 10)
    assert (stored(3).get("F1", 1), stored(2), room("P1")) == (1, {"F1": 200, "F2": 8}, 50)
    assert verify_positions(Lender.objects.get(), every_load=True) == []


@pytest.mark.parametrize(("again", "options"), [(loans(5), ["--partial"]), (loans(5, 9), [])], ids=["partial", "full"])
def test_a_second_load_of_a_date_speaks_for_its_rows_though_it_changes_none(load, again, options):
    load(loans(None, 9), 2, "--partial")
    second = load(again, 2, *options)
    assert load(again + "\n", 2, *options) == second
    load(loans(1, 1), 10)
    assert stored() == {"F1": 5, "F2": 9}


def test_a_load_that_repeats_a_reversed_one_of_its_date_still_ends_a_late_one(load):
    reverse(load(loans(6, 7), 2))
    load(loans(5, 7), 2)
    load(loans(1, 1), 10)
    assert stored() == {"F1": 5, "F2": 7}


def test_a_late_load_leaves_a_group_that_a_partial_one_restated(load):
    load(loans(200, 150, group="G"), 20)
    load(loans(200, 150, group="G"), 2, "--partial")
    load(loans(200, 150), 10)
    # 40% of 1,000, less 350.
    assert room("P2") == 50


def test_a_late_load_gives_a_party_only_the_columns_that_a_partial_one_lacked(load):
    names = "counterparty_id,name\nP1,Sen\nP2,Das\n"
    load(loans(100, 120), 20, parties=names)
    load(loans(100, 120), 2, "--partial", parties=names)
    load(loans(100, 120), 10, parties="counterparty_id,name,pan\nP1,Old Sen,AAACZ1234K\nP2,Das,AAACZ1234K\n")
    then, now = (whole_ledger(Lender.objects.get(), day).parties.records["P1"] for day in (ago(3), TODAY))
    assert (then.name, now.name, room("P1")) == ("Old Sen", "Sen", 30)


def test_a_backdated_correction_stops_at_a_partial_load_that_restated_its_row(load):
    load(loans(5), 2, "--partial")
    for number, amount in ((1, 5), (2, 7)):
        row = loan(f"P{number}", amount, f"F{number}", source="main")
        edit(Lender.objects.get(), row, row._replace(outstanding=cr(1)), ago(10))
    assert (stored(3), stored()) == ({"F1": 1, "F2": 1}, {"F1": 5, "F2": 1})


def test_a_late_loads_rulebook_stops_at_a_load_that_restated_its_own(load):
    load(loans(5, 7), 2, "--rulebook", "nbfc-ml")
    load(loans(5, 7), 10, "--rulebook", "nbfc-ml-ifc")
    assert (settings_of(Lender.objects.get(), ago(3)).rulebook, room("P1")) == ("nbfc-ml-ifc", 245)


@pytest.mark.parametrize("reversed_first", [True, False])
def test_a_load_under_the_wrong_date_leaves_no_trace_once_reversed(load, reversed_first):
    wrong = load(loans(200, 8), 0)
    if reversed_first:
        reverse(wrong)
    load(loans(200, 8), 10)
    if not reversed_first:
        reverse(wrong)
    assert (stored(), room("P1")) == ({"F1": 200, "F2": 8}, 50)
    assert source_dates(Lender.objects.get(), TODAY) == {"main": ago(10)}


def test_reversing_a_reversal_brings_the_load_back(load):
    reverse(reverse(load(loans(200, 8), 2)))
    load(loans(100, 8), 10)
    assert (stored(3)["F1"], stored()["F1"], source_dates(Lender.objects.get(), TODAY)) == (100, 200, {"main": ago(2)})


def test_a_merge_made_after_the_books_date_survives_the_load(load):
    lender = Lender.objects.get()
    party = whole_ledger(lender, TODAY).parties.records["P2"]
    edit(lender, party, party._replace(merged_into="P1"), ago(3))
    load(loans(100, 120), 10, parties="counterparty_id,name\nP1,Sen\nP2,Sen Mills\n")
    assert room("P1") == 30
    then, now = (whole_ledger(lender, day).parties.records["P2"] for day in (ago(4), TODAY))
    assert (then.name, then.merged_into, now.name) == ("Sen Mills", "", "Sen Mills")


def test_a_reversal_restores_a_hold_that_a_person_matched_to_its_facility(load):
    lender = Lender.objects.get()
    officer = Actor(make_user("asha", "credit", lender))
    hold, _ = holds.place_hold(officer, lender, proposal("P1", 100))
    holds.sanction_hold(officer, hold)
    wrong = load(loans(5, 7) + "F9,P1,term_loan,100 crore,\n", 0)
    assert holds.match_hold(officer, hold, "main", "F9").state == "booked"
    reverse(wrong)
    assert (Hold.objects.get().state, room("P1")) == ("sanctioned", 145)


@pytest.mark.parametrize("amounts", [range(1, 10), [1, 1, 2] * 4], ids=["differing", "repeating"])
@pytest.mark.parametrize("seed", [3, 18, 20, 41])
def test_loads_and_reversals_in_any_order_equal_those_that_stand_taken_by_date(seed, amounts):
    rng, lender, days = random.Random(seed), make_lender(), [ago(each) for each in (8, 6, 4, 2)]
    standing = {}
    for amount in amounts:
        last_of_day = list({each.as_of: each for each in standing}.values())
        if last_of_day and rng.random() < 0.35:
            del standing[wrong := rng.choice(sorted(last_of_day, key=lambda each: each.pk))]
            store(operator(), lender, Delivery.reversing(wrong))
        else:
            day, partial = rng.choice(days), rng.random() < 0.4
            rows = {f"F{n}": amount for n in rng.sample(range(4), 1 if partial else 3)}
            contents = book(*(loan("A", amount, id_) for id_ in rows), capital=[])
            standing[store(operator(), lender, Delivery.of(contents, "main", day, partial=partial)).load] = rows
        for day in days:
            wanted = {}
            for each in sorted((each for each in standing if each.as_of <= day), key=lambda each: each.as_of):
                wanted = wanted | standing[each] if each.partial else standing[each]
            assert stored((TODAY - day).days) == wanted
