"""The notes to accounts. Tier 1 is 1,000 crore, so one party may have 250."""

import random
from datetime import date, timedelta

import pytest
from django.utils import timezone

from norms.book.rows import Counterparty, Limit, Link
from norms.rulebook.files import load_rulebook
from norms.validation import book_faults
from reports.content.building import build_report
from reports.differences import differences
from tests.support.books import book, capital, cr, edit, load, loan, make_lender
from tests.support.reports import money, picked, report

pytestmark = pytest.mark.django_db
YEAR_END, YEAR_BEFORE = date(2026, 3, 31), date(2025, 3, 31)
BREACH = ("id", "opened_on", "closed_on", "days", "peak_on", "peak_exposure", "peak_excess")


def lender_with(amounts):
    lender = make_lender()
    for day, amount in amounts.items():
        load(lender, book(loan("A", amount)), date.fromisoformat(day))
    return lender


def lines(rows):
    return {row["line"]: (row["current"], row["previous"]) for row in rows}


def test_a_breach_opened_in_june_and_cured_in_august_is_in_the_years_notes():
    lender = lender_with({"2025-03-31": 200, "2025-06-10": 260, "2025-07-15": 280, "2025-08-20": 240})
    sections = report(lender, "notes", YEAR_END)["sections"]
    # 21 days of June, 31 of July and 19 of August.
    row = ("A", "2025-06-10", "2025-08-20", 71, "2025-07-15", money(280), money(30))
    assert picked(sections["limits_exceeded"], *BREACH) == [row]
    assert sections["limits_exceeded_previous_year"] == []
    a_year_on = report(lender, "notes", date(2026, 4, 1))["sections"]
    assert (a_year_on["limits_exceeded"], picked(a_year_on["limits_exceeded_previous_year"], *BREACH)) == ([], [row])
    in_june = report(lender, "notes", date(2025, 6, 30))["sections"]["limits_exceeded"]
    assert picked(in_june, *BREACH) == [("A", "2025-06-10", None, 21, "2025-06-10", money(260), money(10))]


def test_a_breach_across_a_year_end_has_its_own_peak_in_each_year():
    lender = lender_with({"2025-03-01": 300, "2025-03-31": 270, "2025-05-01": 100})
    found = report(lender, "notes", YEAR_END)
    peaks = [picked(rows, "peak_on", "peak_excess", "closed_on") for rows in list(found["sections"].values())[:2]]
    assert peaks == [[("2025-04-01", money(20), "2025-05-01")], [("2025-03-01", money(50), None)]]
    assert "begins on 1 March 2025" in found["remarks"]["limits_exceeded_previous_year"]


def test_a_breach_that_a_correction_undid_is_in_the_notes_only_as_known_then():
    lender = lender_with({"2025-03-31": 200, "2025-06-30": 290, "2025-07-31": 200})
    then = timezone.now()
    before = report(lender, "notes", YEAR_END)["sections"]
    load(lender, book(loan("A", 209)), date(2025, 6, 30))
    assert report(lender, "notes", YEAR_END)["sections"]["limits_exceeded"] == []
    assert len(before["limits_exceeded"]) == 1
    assert report(lender, "notes", YEAR_END, then)["sections"] == before


@pytest.mark.parametrize("seed", range(2))
def test_every_report_as_known_then_is_what_it_was_then(seed):
    """Then it came from the worker's results and the register, and now from the book alone."""
    choose = random.Random(seed)
    days = [YEAR_BEFORE + timedelta(choose.randrange(-60, 365)) for _ in range(5)]
    limits = [Limit("policy", "party", amount=cr(220)), Limit("policy", "sector", "Power", amount=cr(350))]

    def some_book():
        loans = [loan(party, choose.randrange(100, 300), sector=choose.choice(["Power", "Ports"])) for party in "ABC"]
        cover = {"cover": "central_guarantee", "cover_until": choose.choice(days)}
        links = [Link("B", "control", "C"), Link("A", "control", "B", start=choose.choice(days))]
        snapshots = [capital(), capital(900, date(2025, 9, 30))]
        return book(*loans, loan("D", 270, **cover), links=links, limits=limits, capital=snapshots)

    lender = make_lender()
    for day in days:
        load(lender, some_book(), day)
    then, kinds = timezone.now(), ("large-exposures", "notes", "board-pack")
    before = [report(lender, kind, YEAR_END)["sections"] for kind in kinds]
    assert before[1]["limits_exceeded"]
    edit(lender, None, loan("A", 400, "LATE"), min(days))
    assert report(lender, "notes", YEAR_END)["sections"] != before[1]
    for kind, sections in zip(kinds, before, strict=True):
        for name, rows in report(lender, kind, YEAR_END, then)["sections"].items():
            assert rows == sections[name], name


def test_each_table_has_the_previous_year_beside_this_one():
    parties = [Counterparty("OWN1", relation="subsidiary"), *(Counterparty(f"P{n}") for n in range(22))]
    crowd = [loan(f"P{n}", 10, sector="Trade", asset_class="Standard") for n in range(4, 22)]
    market = {"sensitive": "capital_market", "sector": "Finance"}
    lender = make_lender(book(loan("P0", 80, sensitive="land_acquisition"), counterparties=parties), as_of=YEAR_BEFORE)
    now = [
        loan("P0", 101, sensitive="commercial_real_estate", sector="Realty", sub_sector="Offices", asset_class="STD"),
        loan("P1", 100, sensitive="residential_mortgage", sector="REALTY", sub_sector="Homes", asset_class="SMA-1"),
        loan("P2", 50, provision=11, sector="Realty", sub_sector="Land", asset_class="Doubtful II"),
        loan("P3", 30, type="equity", sensitive_line="direct_investment", **market),
        loan("OWN1", 50, type="guarantee", **market),
    ]
    load(lender, book(*now, *crowd, counterparties=parties), YEAR_END)
    sections = report(lender, "notes", YEAR_END)["sections"]
    estate, market = lines(sections["real_estate"]), lines(sections["capital_market"])
    assert (estate["commercial_real_estate"], estate["total"]) == ((money(101), money(80)), (money(201), money(80)))
    assert [market[line][0] for line in ("direct_investment", "aif_1", "no_line", "total")] == [
        *(money(30), "not supplied", money(50), money(80))
    ]
    # 101 + 100 + 39 + 30 + 50 + 180 = 500, and the 20 largest leave out three of the tens.
    assert lines(sections["exposures"])["percent"] == ("94.00", "100.00")
    assert lines(sections["intra_group"])["percent"] == ("10.00", "0.00")
    # 101 + 100 + 50 + 180 to 21 borrowers: shares and guarantees are not advances.
    assert [lines(sections["advances"])[line][0] for line in ("top", "total")] == [money(421), money(431)]
    assert picked(sections["sectors"], "particulars", "current_exposure", "current_npa", "previous_exposure") == [
        ("REALTY", money(240), money(50), money(0)),
        ("Offices", money(101), money(0), money(0)),
        ("Others", money(139), money(50), money(0)),
        ("Trade", money(180), money(0), money(0)),
        ("Finance", money(80), "not supplied", money(0)),
        ("Sector not supplied", money(0), None, money(80)),
        ("Total", money(500), money(50), money(80)),
    ]


def test_what_the_book_lacks_is_not_supplied_and_never_zero():
    found = report(make_lender(book(loan("A", 50, asset_class="Watch")), as_of=YEAR_END), "notes", YEAR_END)
    sections = found["sections"]
    for table in ("real_estate", "capital_market", "intra_group"):
        assert set(lines(sections[table]).values()) == {("not supplied", "not supplied")}
    assert lines(sections["advances"])["top"] == (money(50), "not supplied")
    assert sections["sectors"][-1]["current_npa"] == "not supplied"
    assert found["remarks"]["limits_exceeded_previous_year"].startswith("Not supplied")
    assert any("not understood" in each and "Watch" in each for each in found["warnings"])


def test_a_line_of_the_notes_must_belong_to_the_facilitys_class():
    rows = book(loan("A", 1, sensitive_line="aif_1"), loan("A", 1, sensitive_line="aif_1", sensitive="capital_market"))
    assert [(fault.row, fault.column) for fault in book_faults(rows, load_rulebook("nbfc-ml"))] == [(0, "sensitive")]


def test_a_group_has_the_name_that_it_went_by_in_that_year():
    links = [Link("B", "control", "C"), Link("A", "control", "B", start=date(2025, 6, 1))]
    lender = make_lender(book(loan("A", 10), loan("B", 220), loan("C", 220), links=links), as_of=YEAR_BEFORE)
    sections = report(lender, "notes", YEAR_END)["sections"]
    assert [picked(rows, "id", "opened_on") for rows in list(sections.values())[:2]] == [
        [("auto:A", "2025-03-31")],
        [("auto:B", "2025-03-31")],
    ]


def test_sectors_come_under_rbis_five_heads():
    industry = {"sector_head": "industry", "asset_class": "Standard"}
    rows = [
        loan("A", 101, sector="Steel", **industry),
        loan("B", 100, sector="Cement", **industry),
        loan("C", 49, sector="Paper", sector_head="industry", asset_class="Doubtful"),
        loan("D", 20, sector="Steel", sector_head="services", asset_class="Standard"),
        loan("E", 30, sector="Steel"),
    ]
    heads = report(make_lender(book(*rows), as_of=YEAR_END), "notes", YEAR_END)["sections"]["sector_heads"]
    assert picked(heads, "particulars", "current_exposure", "current_npa", "current_npa_percent") == [
        ("Agriculture and allied activities", money(0), None, None),
        ("Industry", money(250), money(49), "19.60"),
        ("Steel", money(101), money(0), "0.00"),
        ("Others", money(149), money(49), "32.89"),
        ("Services", money(20), money(0), "0.00"),
        ("Personal loans", money(0), None, None),
        ("Others", money(0), None, None),
        ("Head not supplied", money(30), "not supplied", "not supplied"),
        ("Total", money(300), money(49), "16.33"),
    ]


def test_the_four_largest_non_performing_borrowers_count_with_all_their_facilities():
    bad = [loan(party, amount, asset_class="NPA") for party, amount in zip("ABCDE", (1, 20, 30, 40, 15), strict=True)]
    others = [loan("A", 60, asset_class="Standard"), loan("F", 200, asset_class="SMA-2")]
    lender = make_lender(book(loan("A", 5)), as_of=YEAR_BEFORE)
    load(lender, book(*bad, *others, loan("F", 1, asset_class="Loss", status="closed")), YEAR_END)
    found = lines(report(lender, "notes", YEAR_END)["sections"]["largest_npas"])
    assert found == {"top": (money(61 + 40 + 30 + 20), "not supplied")}


def test_notes_signed_before_a_table_was_added_are_not_flagged_for_lacking_it():
    now = build_report(make_lender(book(loan("A", 5)), as_of=YEAR_END), "notes", date(2026, 4, 1))
    released = ("limits_exceeded", "real_estate", "capital_market", "intra_group", "advances", "exposures", "sectors")
    parts = [part | {"tables": [t for t in part["tables"] if t["key"].startswith(released)]} for part in now["parts"]]
    assert list(differences(now | {"parts": parts}, now)) == []
