"""The register of related parties, and the note to the accounts."""

from datetime import date

import pytest

from norms.book.rows import Counterparty
from tests.support.books import book, load, loan, make_lender
from tests.support.reports import money, picked, report

pytestmark = pytest.mark.django_db
MARCH, APRIL, JUNE, DAY = date(2026, 3, 31), date(2026, 4, 1), date(2026, 6, 30), date(2026, 9, 30)
PARTIES = [
    Counterparty("SUB", relation="subsidiary", pan="AAACS1234A"),
    Counterparty("SUB2", pan="AAACS1234A"),
    Counterparty("DIRECTOR", related_party="yes"),
    Counterparty("IDLE", related_party="yes"),
    Counterparty("CLEARED", relation="promoter_group", related_party="no"),
    Counterparty("OTHER"),
]


def note(found, year="current"):
    return {row["line"]: row[year] for row in found["sections"]["related_parties"]}


def sample():
    return book(
        loan("SUB", 30, "OLD", sanctioned=50, disbursed=50, sanctioned_on=MARCH, asset_class="SMA-1"),
        loan("SUB2", 10, "BG", type="guarantee", sanctioned=12, sanctioned_on=APRIL, asset_class="Standard"),
        loan("SUB", 70, "SHARES", type="equity", sanctioned_on=JUNE),
        loan("DIRECTOR", 8, "BAD", sanctioned=8, provision=2, sanctioned_on=date(2020, 1, 1), asset_class="Loss"),
        loan("DIRECTOR", 4, "REPAID", sanctioned=5, provision=1, sanctioned_on=JUNE, status="closed"),
        loan("DIRECTOR", 0, "LONG AGO", sanctioned=9, sanctioned_on=MARCH, status="closed"),
        loan("CLEARED", 52, sanctioned=52, sanctioned_on=JUNE),
        loan("OTHER", 100),
        loan("OTHER", -7, type="working_capital"),
        counterparties=PARTIES,
    )


@pytest.mark.parametrize("few_parties", [1000, 0], ids=["as rows", "as a frame"])
def test_the_register_and_the_note(few_parties, monkeypatch):
    lender = make_lender(sample(), as_of=DAY)
    monkeypatch.setattr("exposures.queries.book.FEW_PARTIES", few_parties)
    found = report(lender, "related-parties", DAY)
    # The guarantee's undrawn 2 counts at half, and the provision of 2 is netted.
    assert picked(found["rows"], "id", "facilities", "outstanding", "exposure") == [
        ("SUB", 3, money(110), money(111)),
        ("DIRECTOR", 1, money(8), money(6)),
        ("IDLE", 0, money(0), money(0)),
    ]
    assert [row["reference"] for row in found["sections"]["facilities"]] == ["BAD", "REPAID", "BG", "OLD", "SHARES"]
    # 48 of 48 + 52 + 100.
    expected = {"sanctioned": money(12 + 5), "outstanding": money(30 + 10 + 8), "percent": "24.00"}
    expected |= {"special_mention": money(30), "non_performing": money(8), "provisions": money(2)}
    notes = report(lender, "notes", DAY)
    assert note(found) == note(notes) == expected
    assert set(note(notes, "previous").values()) == {"not supplied"}


def test_a_loan_made_and_repaid_within_the_year_counts_though_later_files_omit_it():
    def lent(party, reference, amount):
        return loan(party, amount, reference, sanctioned=amount, sanctioned_on=APRIL)

    left = Counterparty("LEFT", related_party="yes")
    rows = [lent("SUB2", "SHORT", 20), lent("LEFT", "THEIRS", 3), lent("OTHER", "UNRELATED", 40)]
    lender = make_lender(book(*rows, lent("SUB", "KEPT", 6), counterparties=[*PARTIES, left]), as_of=JUNE)
    load(lender, book(lent("SUB", "KEPT", 7), counterparties=PARTIES), DAY)
    found = note(report(lender, "notes", DAY))
    assert (found["sanctioned"], found["outstanding"]) == (money(20 + 3 + 7), money(7))
    assert note(report(lender, "notes", JUNE))["sanctioned"] == money(20 + 3 + 6)


def test_a_missing_date_or_class_is_never_taken_for_nil():
    found = report(make_lender(book(loan("SUB", 30), counterparties=PARTIES), as_of=DAY), "notes", DAY)
    assert [note(found)[line] for line in ("sanctioned", "special_mention", "non_performing")] == ["not supplied"] * 3
    assert any("one loan to related parties" in each and "no sanction date" in each for each in found["warnings"])


def test_the_note_begins_in_april_2026():
    lender = make_lender(book(loan("SUB", 30), counterparties=PARTIES), as_of=MARCH)
    assert ["related_parties" in report(lender, "notes", day)["sections"] for day in (MARCH, APRIL)] == [False, True]
