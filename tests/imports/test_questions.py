"""Questions about a file, answered on the page, at the terminal and by the API."""

import json
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from imports.models import SavedLayout, Upload
from norms.book.rows import Limit
from notation.dates import today_in_india
from tests.imports.reader import writers
from tests.imports.reader.test_advice import PORTFOLIO
from tests.imports.reader.test_exports import LOANS, MILLS, cells, with_column
from tests.support.books import book, cr, edit, make_lender, whole_ledger
from tests.support.command import headroom
from tests.support.people import api_as, client_as, make_user

pytestmark = pytest.mark.django_db
TODAY = today_in_india()


@pytest.fixture
def lender():
    return make_lender(book(), as_of=TODAY - timedelta(60))


@pytest.fixture
def asha(lender):
    return make_user("asha", "risk", lender)


def bring(client, content):
    file = SimpleUploadedFile("export", content if isinstance(content, bytes) else content.encode())
    return client.post("/loads/new/", {"file": file, "as_of": TODAY, "source": "main"}, follow=True)


def answer(client, remedy):
    return client.post(f"/loads/{Upload.objects.first().pk}/answer/", {"answer": remedy}, follow=True)


def resubmit(client, **changes):
    """The mapping page, sent back as it was shown but for these."""
    url = f"/loads/{Upload.objects.first().pk}/mapping/"
    shown = {field.name: field.value() for field in client.get(url).context["form"] if field.value()}
    return client.post(url, shown | changes, follow=True)


def total():
    return Upload.objects.first().preview["totals"]["facilities"]["after"]["total"]


def test_one_suggested_answer_reads_a_portfolio(asha):
    client = client_as(asha)
    asked = bring(client, PORTFOLIO).context
    assert "Keep only rows whose ISIN starts with IN." in asked["suggestion"]
    answer(client, asked["advice"].options.remedy())
    assert total() == "500.00"
    layout = Upload.objects.first().layout
    shown = resubmit(client, stay="1", dates="dmy").context
    assert [line.number for line in shown["glance"].lines if line.fate == "counts"] == [4, 5, 6]
    assert Upload.objects.first().layout == layout | {"dates": "dmy"}


def test_rows_are_skipped_in_this_file_only(asha):
    client = client_as(asha)
    bring(client, LOANS)
    resubmit(client, skip=["3"], layout_name="Monthly", dates="dmy")
    assert (total(), "skip" in SavedLayout.objects.get().options) == ("430.00", False)


def test_a_click_on_a_row_makes_it_the_headings(asha):
    client = client_as(asha)
    bring(client, f"{LOANS}\nLoan No,Party,Product,Balance\nG1,{MILLS},BG,9\n")
    resubmit(client, heading_row="7", dates="dmy")
    assert total() == "9.00"


@pytest.mark.parametrize(("label", "wanted"), [("Count it", "570.00"), ("It is right as read", "500.00")])
def test_an_answered_doubt_is_quiet_next_month(asha, label, wanted):
    client = client_as(asha)
    assert label in bring(client, with_column("Non-Fund O/s", 70, 0, 0, 0)).content.decode()
    [question] = Upload.objects.first().preview["questions"]
    answer(client, dict(question["answers"])[label])
    bring(client, with_column("Non-Fund O/s", 0, 0, 0, 70))
    assert (total(), Upload.objects.first().preview["questions"]) == (wanted, [])


def test_an_answer_that_is_no_layout_changes_nothing(asha):
    client = client_as(asha)
    bring(client, LOANS)
    assert "could not be used" in answer(client, '{"sign": "sideways"}').content.decode()
    assert Upload.objects.get().layout == {}


def test_the_api_takes_the_new_options(asha):
    rows = cells(with_column("NFB", 70, 0, 0, 0))
    file = SimpleUploadedFile("branches.xlsx", writers.xlsx(rows[:3], Chennai=[rows[0], *rows[3:]]))
    fields = {"file": file, "as_of": TODAY, "dry_run": True}
    [fault] = api_as(asha).post("/api/v1/imports/", fields, format="multipart").json()["faults"]
    options = json.dumps(fault["suggested_options"] | {"also": [["guarantee", "NFB"]]})
    file.seek(0)
    assert api_as(asha).post("/api/v1/imports/", fields | {"options": options}, format="multipart").status_code == 200
    assert total() == "570.00"


@pytest.mark.parametrize("first", ["Loan No,CIF,Type,POS,Group\nL1,C1,TL,5,Kaveri\n", "CIF,Group\nC1,Kaveri\n"])
@pytest.mark.parametrize(("reply", "groups"), [("moved", {"Tapti"}), ("both", {"Kaveri", "Tapti"})])
def test_a_borrower_under_a_new_group_is_asked_about(lender, tmp_path, first, reply, groups):
    def load(content, *options):
        (tmp_path / "file.csv").write_text(content)
        return headroom("import", tmp_path / "file.csv", *options)

    assert load(first, "--as-of", TODAY - timedelta(30)).code == 0
    mapping = f"Customer ID,Customer Name,Group Name\nC1,{MILLS},Tapti\n"
    asked = load(mapping)
    assert (asked.code, "Has it moved, or is it in both?" in asked.err) == (2, True)
    assert load(mapping, "--regroup", reply, "--yes").code == 0
    assert {each.group for each in whole_ledger(lender, TODAY).book.memberships} == groups


def test_table_says_what_a_single_file_holds(lender, tmp_path):
    (path := tmp_path / "holdings.csv").write_text("Holder,Type,Investee,Stake\nA,votes,B,60\n")
    assert headroom("import", path, "--table", "links").code == 0
    assert [each.percent for each in whole_ledger(lender, TODAY).book.links] == [60]


def test_a_column_is_read_as_a_tag_that_a_limit_names_and_the_layout_keeps_that(lender, asha):
    edit(lender, None, Limit("policy", "portfolio", "States", amount=cr(100), each="tag.state"))
    client = client_as(asha)
    loans = "Loan No,Borrower,Type,Outstanding,Region,Branch,tag.desk\nL1,Arka,TL,{},Goa,7,West\n"
    bring(client, loans.format(5))
    resubmit(client, column4="tag.state", column5="tag.branch", layout_name="Ours", dates="dmy")
    assert SavedLayout.objects.get().options["prefer"] == {"tag.state": "Region", "tag.branch": "Branch"}
    bring(client, loans.format(6))
    form = client.get(f"/loads/{Upload.objects.first().pk}/mapping/").context["form"]
    assert [each.value() for each in form.columns()[4:]] == ["tag.state", "tag.branch", "tag.desk"]


def test_a_full_stop_in_a_heading_leaves_no_piece_of_a_command_on_the_page(asha):
    file = "Loan No,Borrower Name,Type,Outstanding,Int. Accrued,DPD\nL1,Asha Mills,Term Loan,50000000,2000000,0\n"
    shown = bring(client_as(asha), file)
    [question] = Upload.objects.first().preview["questions"]
    assert question["text"].endswith("It seems to hold further amounts owed: ₹20,00,000.00.")
    assert "as days past due" in shown.text
