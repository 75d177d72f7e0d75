"""The lender's own columns, and the others that related parties and the notes need."""

from datetime import date

import pytest

from imports.reader import cells
from norms.book.cuts import key_of
from norms.book.tags import tags_in

LOANS = "facility_id,counterparty_id,type,outstanding,{}\nF1,A,TL,5,{}\nF2,A,TL,6,{}\n"


def tags(reading):
    return [tags_in(each.tags) for each in reading.book.facilities]


@pytest.mark.parametrize("bulk_rows", [0, cells.BULK_ROWS])
def test_any_number_of_tags_is_read(read, monkeypatch, bulk_rows):
    monkeypatch.setattr(cells, "BULK_ROWS", bulk_rows)
    reading = read(LOANS.format("tag.state,Tag: Home Branch,Tag No", " Tamil  Nadu,101.0,7", "NA,a=b,8"))
    assert tags(reading) == [{"state": "Tamil Nadu", "home_branch": "101"}, {"home_branch": "a=b"}]


def test_the_reading_options_take_tags(read):
    book = LOANS.format("State,NFB", "Goa,3", ",0")
    options = {"prefer": {"tag.state": "State"}, "fixed": {"tag.desk": "West"}, "fill": ("tag.state",)}
    assert tags(read(book, also=(("guarantee", "NFB"),), **options)) == [{"desk": "West", "state": "Goa"}] * 3
    mapping = {name: name for name in ("counterparty_id", "type", "outstanding")} | {"tag.region": "State"}
    reading = read(book, mapping=mapping, fixed={"tag.region": "Kerala"})
    assert tags(reading) == [{"region": "Goa"}, {"region": "Kerala"}]


def test_a_stray_full_stop_or_wide_letters_do_not_make_another_value():
    keys = [key_of("tag.state", each) for each in ("M.P.", "mp", "\uff2d\uff30", "1.5", "15", "A+", "A")]
    assert keys == ["mp", "mp", "mp", "1.5", "15", "a+", "a"]


def test_two_spellings_of_one_tag_are_refused(refusal):
    assert "Which is tag.home_state" in refusal(LOANS.format("tag.home_state,tag.HomeState", "a,b", "a,b"))


def test_an_unread_column_that_a_limit_names_is_pointed_out(read):
    limits = "kind,scope,target,percent,each\npolicy,portfolio,States,20,tag.state\n"
    tables = {"facilities": LOANS.format("Borrower State,Statement", "Goa,1", "Goa,2"), "limits": limits}
    [warning] = read(tables=tables).warnings
    assert warning.endswith("give --prefer 'tag.state=Borrower State'.")
    assert not read(tables=tables, prefer={"tag.state": "Borrower State"}).warnings


def test_the_date_of_sanction_and_the_sector_head(read, refusal):
    reading = read(LOANS.format("Sanction Date,sector_head", "03/04/2026,Personal Loans", ","))
    found = [(each.sanctioned_on, each.sector_head) for each in reading.book.facilities]
    assert found == [(date(2026, 4, 3), "personal_loans"), (None, "")]
    assert "Unknown sector_head" in refusal(LOANS.format("sector_head", "Steel", ""))


@pytest.mark.parametrize("said", [("Y", "N"), ("N", "Y"), ("", "Y")])
@pytest.mark.parametrize("listed", [{}, {"counterparties": "counterparty_id,name\nA,Asha Steel\n"}])
def test_a_borrower_is_related_if_any_of_its_rows_says_so(read, said, listed):
    reading = read(tables={"facilities": LOANS.format("Related Party", *said), **listed})
    assert [each.is_related for each in reading.book.counterparties] == [True]
    assert not listed or "related_party" in reading.columns["counterparties"]
