from datetime import timedelta

import pytest

from controls.access import Actor
from controls.models import AuditEntry, Lender, Load
from exposures.models import FacilityVersion
from imports.models import Upload
from imports.queries import upload_behind
from norms.assessment import assess
from norms.book.rows import Membership
from norms.serialise import assessment_json
from notation.dates import today_in_india
from sanctions.models import Hold
from sanctions.operations import holds
from tests.imports.files import loans, register
from tests.support.books import cr, edit, proposal, whole_ledger
from tests.support.command import headroom
from tests.support.people import make_user

pytestmark = pytest.mark.django_db
TODAY = today_in_india()


@pytest.fixture
def load(tmp_path):
    def run(content, *options):
        (tmp_path / "loans.csv").write_text(content)
        return headroom("import", tmp_path / "loans.csv", "--tier1", "1000 crore", *options)

    return run


def stored():
    return {
        each.facility_id: each.outstanding / 10**7 for each in whole_ledger(Lender.objects.get(), TODAY).book.facilities
    }


def test_a_faulty_file_or_a_dry_run_stores_nothing(load):
    assert load(loans(5, "x")).code == 2
    done = load(loans(260), "--dry-run")
    assert (done.code, "A breach opens: party P1" in done.out) == (0, True)
    assert not Lender.objects.exists()


def test_each_facility_points_to_its_kept_file_and_row(load):
    assert load(loans(5, 7)).code == 0
    version = FacilityVersion.objects.get(ref="F2")
    assert (upload_behind(version).path.read_text(), version.row_number) == (loans(5, 7), 3)


def test_the_same_file_for_the_same_date_changes_nothing(load):
    load(loans(5, 7))
    lender, entries = Lender.objects.get(), AuditEntry.objects.count()
    assert "nothing has changed" in load(loans(5, 7)).out
    assert "nothing has changed" in load(loans("5.0", 7)).out
    assert (Load.objects.count(), AuditEntry.objects.count()) == (1, entries)
    row = FacilityVersion.objects.get(ref="F1").row
    edit(lender, row, row._replace(outstanding=cr(6)), source="main")
    load(loans(5, 7))
    assert stored()["F1"] == 6
    assert "entered by hand in the facilities: F1" in load(loans(5, 8), "--dry-run").err


@pytest.mark.parametrize("rest", [(None, 1, 1, 1, 1, 1), (90, 1, 1, 1)], ids=["by amount", "by count"])
def test_closing_more_than_a_fifth_needs_a_yes(load, rest):
    load(loans(90, 1, 1, 1, 1, 1))
    done = load(loans(*rest))
    assert (done.code, "--yes" in done.err, len(stored())) == (2, True, 6)
    assert (load(loans(*rest), "--partial").code, len(stored())) == (0, 6)
    assert (load(loans(*rest), "--yes").code, len(stored())) == (0, sum(map(bool, rest)))


def test_a_load_leaves_other_sources_and_what_was_entered_by_hand(load):
    load(loans(1, 1, 1, 1, 1, group="G"))
    load(loans(9).replace("F1", "B1"), "--source", "treasury")
    lender = Lender.objects.get()
    edit(lender, None, Membership("H", "P1"))
    assert "P1, P2, P3, P4 would no longer count in the group G" in load(loans(1, 1, 1, 1)).err
    assert load(loans(1, 1, 1, 1, group="G")).code == 0
    assert sorted(stored()) == ["B1", "F1", "F2", "F3", "F4"]
    members = {(each.group, each.counterparty_id) for each in whole_ledger(lender, TODAY).book.memberships}
    assert members == {*(("G", f"P{number}") for number in range(1, 6)), ("H", "P1")}


def test_next_months_spelling_is_the_same_party(load):
    for days, name in ((30, "Sen Pvt Ltd"), (0, "SEN PRIVATE LIMITED")):
        load(f"facility_id,Borrower,type,POS\nF1,{name},TL,5\n", "--as-of", TODAY - timedelta(days))
    assert [each.counterparty_id for each in whole_ledger(Lender.objects.get(), TODAY).book.counterparties] == [
        "Sen Pvt Ltd"
    ]


def test_a_reversal_puts_back_the_book_its_capital_and_its_holds(load):
    load(loans(5), "--as-of", TODAY - timedelta(30))
    lender = Lender.objects.get()
    holds.place_hold(Actor(make_user("asha", "credit", lender)), lender, proposal("P1", 10), "H-1")
    load("facility_id,counterparty_id,type,outstanding,hold_reference\nF1,P1,TL,6 cr,\nF2,P1,TL,10 cr,H-1\n")
    assert Hold.objects.get().state == "booked"
    wrong = Load.objects.latest("pk").pk
    assert headroom("loads", "reverse", wrong).code == 0
    assert (stored(), Hold.objects.get().state) == ({"F1": 5}, "held")
    assert [each.as_of for each in whole_ledger(lender, TODAY).book.capital] == [TODAY - timedelta(30)]
    assert "reversed already" in headroom("loads", "reverse", wrong).err


def test_a_layout_serves_import_and_assess(tmp_path):
    path = register(tmp_path / "register.xlsx", TODAY, 26_000)
    how = [
        "--prefer=facility_id=Khata",
        "--prefer=outstanding=Dues",
        "--prefer=type=Scheme",
        "--means=type:Udyog Plus=tl",
    ]
    assert headroom("import", path, *how, "--save-layout", "Monthly").code == 0
    (tmp_path / "layout.json").write_text(headroom("layout", "show", "monthly").out)
    for layout in ("Monthly", tmp_path / "layout.json"):
        result = headroom("assess", path, "--layout", layout, "--tier1", "1000 cr", "--format", "json").json
        assert result["positions"][0]["exposure"] == "2600000000.00"
    assert Upload.objects.get().layout["meanings"] == {"type": {"Udyog Plus": "tl"}}


@pytest.mark.parametrize("suffix", ["xlsx", "zip"])
def test_an_export_loads_back_to_the_same_positions(load, tmp_path, suffix):
    tables = {
        "counterparties": "counterparty_id,name,kind,group\n007,=Sen,,G\nB,@Das,,G\nS,State,state_government,\nC,,,\n",
        "facilities": "facility_id,counterparty_id,type,outstanding,currency,fx_rate,"
        "cover,cover_amount,cover_provider\n"
        "F1,007,TL,1234567.891,USD,83.25,,,\nF2,B,bond,900 cr,,,state_guarantee,700 cr,S\nF3,C,od,-5,,,,,\n",
        "links": "from_id,kind,to_id,percent\nB,votes,C,50.125\n",
        "limits": "kind,scope,percent\npolicy,party,15\n",
        "derivatives": f"trade_id,counterparty_id,kind,notional,mtm,maturity\n1,C,fx,9 cr,-1,{TODAY + timedelta(99)}\n",
    }
    (folder := tmp_path / "book").mkdir()
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(rows)
    assert headroom("import", folder, "--tier1", "1000 cr").code == 0
    assert load(loans(3), "--source", "treasury").code == 0
    ledger = whole_ledger(Lender.objects.get(), TODAY)
    assert headroom("export", tmp_path / f"out.{suffix}").code == 0
    again = headroom("assess", tmp_path / f"out.{suffix}", "--format", "json").json
    assert again["positions"] == assessment_json(assess(ledger.book, ledger.rulebook, TODAY))["positions"]
    assert len(again["positions"]) == 6
