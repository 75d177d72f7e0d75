"""Who is one borrower, in files read by themselves and against a stored book."""

from datetime import date

import pytest

from imports.reader import BadBook, Layout, Options, read_book
from imports.reader.doubts.clashes import Past
from norms.book.rows import Counterparty
from norms.rulebook.files import load_rulebook
from notation.instruments import issuer_name
from notation.names import name_key

NAMES = "counterparty_name,type,outstanding\n"
BOTH = "counterparty_id,counterparty_name,type,outstanding\n"
BONDS = "counterparty_name,isin,type,outstanding\n"


def alone(name):
    return Counterparty(name, name)


@pytest.fixture
def against(tmp_path):
    def reading(known, groups=(), past=None, **tables):
        for name, rows in tables.items():
            (tmp_path / f"{name}.csv").write_text(rows, encoding="utf-8")
        options = Options(Layout(), date(2026, 9, 30), storing="facilities" not in tables)
        return read_book(tmp_path, options, load_rulebook("nbfc-ml"), known=known, groups=groups, past=past)

    return reading


def borrowers(reading):
    return [each.counterparty_id for each in reading.book.facilities]


@pytest.mark.parametrize(
    "spelling",
    [
        "KAVERI IRON AND STEEL COMPANY PRIVATE LIMITED",
        "M/s. Kaveri Iron & Steel Co. (P) Ltd.",
        "Messrs. The Kaveri Iron&Steel Co P. Ltd",
        "Kaveri Iron & Steel Co Pvt Ltd (The)",
        "8.10% Kaveri Iron & Steel Co Pvt Limited (04/03/2029) **",
        "Kaveri Iron & Steel Co Pvt Ltd.^",
        "KAVERI IRON & STEEL CO PVT LTD.(^)**",
        "NCD KAVERI IRON & STEEL CO PVT LTD",
        "CP - Kaveri Iron & Steel Co Pvt Ltd - 05/03/2027",
        "** 07.44 % Kaveri Iron & Steel Co Pvt Ltd - 04-Sep-2027",
        "7.4% Kaveri Iron & Steel Co Pvt Ltd NCD SR 18B RED 25-06-2029**",
        "Kaveri Iron & Steel Co Pvt Ltd TR 4 7.9 LOA 23JU27",
        "Kaveri Iron & Steel Co Pvt Ltd ( Tier II Bond under Basel III ) #",
        "Kaveri Iron & Steel Co Pvt Ltd Series XII (ZCB)",
    ],
)
def test_spellings_of_one_name(spelling):
    assert name_key(spelling) == name_key("Kaveri Iron & Steel Co Pvt Ltd")


@pytest.mark.parametrize(
    "name",
    [
        "Tapti Bond India Ltd",
        "100% Cotton Mills Ltd",
        "Kaveri Mills (2005) Ltd",
        "Kaveri (India) Ltd.",
        "CP Foods Ltd",
        "Tier 1 Logistics Pvt Ltd",
        "World Class IT Solutions",
        "Kaveri Solar 2 Pvt Ltd",
        "Kaveri Mills Ltd - TL 2",
    ],
)
def test_a_name_with_no_instrument_in_it_is_left_whole(name):
    assert issuer_name(name) == name


def test_bonds_are_their_issuers_and_unlike_firms_stay_apart(read):
    names = ["8.1% Kaveri Mills Limited (04/03/2029) **", "M/s Kaveri Mills Ltd", "Kaveri Power Ltd", "Kaveri Mills"]
    reading = read(NAMES + "".join(f"{name},bond,5\n" for name in names))
    assert borrowers(reading) == ["Kaveri Mills Limited", "Kaveri Mills Limited", "Kaveri Power Ltd", "Kaveri Mills"]
    assert reading.book.counterparties[0].name == "Kaveri Mills Limited"


def test_an_isin_joins_the_names_of_an_issuer_but_not_those_who_pledged_its_shares(read):
    rows = "Old Name Ltd,INE111A07011,bond,5\nNew Name Ltd,INE111A08029,bond,5\nAsha Rao,INE111A01015,term_loan,5\n"
    rows += "Fund One,INF222B01011,fund_units,5\nFund Two,INF222B01029,fund_units,5\n"
    assert borrowers(read(BONDS + rows)) == ["Old Name Ltd", "Old Name Ltd", "Asha Rao", "Fund One", "Fund Two"]


def test_an_isin_finds_a_stored_issuer_under_its_new_name(against):
    past = Past(issuers={"111A": "Old Name Ltd"})
    reading = against([alone("Old Name Ltd")], past=past, facilities=BONDS + "New Name Ltd,INE111A08029,bond,5\n")
    assert borrowers(reading) == ["Old Name Ltd"]


def test_bonds_already_stored_apart_stay_apart_and_a_new_one_makes_no_third(against):
    first, second, new = (f"{coupon}% Kaveri Mills Ltd (01/01/2030)" for coupon in (7, 8, 9))
    rows = "".join(f"{name},bond,5\n" for name in (second, first.upper(), new))
    assert borrowers(against([alone(first), alone(second)], facilities=NAMES + rows)) == [second, first, first]


def test_lost_zeros_are_found_unless_the_name_differs_or_two_ids_could_be_meant(read):
    rows = "42,Kaveri Mills Limited,TL,1\n0042,Kaveri Mills Ltd,TL,1\n007,Tapti Ltd,TL,1\n7,Beta Ltd,TL,1\n"
    rows += "09,,TL,1\n009,,TL,1\n9,,TL,1\n"
    assert borrowers(read(BOTH + rows)) == ["0042", "0042", "007", "7", "09", "009", "9"]


def test_ties_and_limits_loaded_alone_find_stored_parties_and_groups(against):
    known = [alone("Alpha Steel Ltd"), Counterparty("0042", "Beta Power Pvt Ltd")]
    book = against(
        known,
        ["TATA SONS"],
        links="from_id,kind,to_id\nM/s Alpha Steel Limited,control,Beta Power (P) Ltd\n",
        memberships="group,counterparty_id\nTata-Sons,42\n",
        limits="kind,scope,target,amount\npolicy,party,42,5\npolicy,group,tata sons.,5\n"
        "policy,group,auto:ALPHA STEEL LIMITED,5\n",
    ).book
    assert book.links[0][:3] == ("Alpha Steel Ltd", "control", "0042")
    assert book.memberships[0][:2] == ("TATA SONS", "0042")
    assert [row.target for row in book.limits] == ["0042", "TATA SONS", "auto:Alpha Steel Ltd"]


def test_a_name_that_two_ids_have_is_refused(against):
    known = [Counterparty(id_, "Kaveri Mills Ltd") for id_ in ("C1", "C2")]
    with pytest.raises(BadBook, match="could be C1, C2"):
        against(known, links="from_id,kind,to_id\nKaveri Mills Limited,control,X\n")


@pytest.mark.parametrize(
    ("other", "asked"),
    [("Tapti Foods Pvt Ltd", True), ("Kaveri Power Ltd", True), ("Kaveri Mills", False), ("KAVERI MILS LTD", False)],
)
def test_one_id_with_two_names(read, other, asked):
    doubts = read(f"{BOTH}101,Kaveri Mills Ltd,TL,5\n101,{other},TL,5\n").doubts
    assert [other in each for each in doubts] == [True] * asked


@pytest.mark.parametrize("column", ["kind\n101,bank", "pan\n101,AAACB2222B"])
def test_another_kind_or_pan_is_a_question_only_across_sources(against, column):
    known, table = [Counterparty("101", "Alpha Steel Ltd", pan="AAACA1111A")], f"counterparty_id,{column}\n"
    assert (
        "in another source"
        in against(known, past=Past(given_elsewhere=lambda ids, column: ids), counterparties=table).doubts[0]
    )
    assert not against(known, counterparties=table).doubts


def test_an_id_like_a_stored_one_is_a_question(against):
    reading = against([Counterparty("P1")], facilities="counterparty_id,type,outstanding\np1,TL,5\n")
    assert "'p1' and 'P1'" in reading.doubts[0]


@pytest.mark.parametrize(("third", "accepted"), [("33.3", True), ("34.2", True), ("34.21", False)])
def test_votes_a_little_over_all_are_rounding(read, refusal, third, accepted):
    links = f"from_id,kind,to_id,percent\nH1,votes,A,33.4\nH2,votes,A,33.4\nH3,votes,A,{third}\n"
    tables = {"facilities": NAMES + "A,TL,5\n", "links": links}
    assert "accepted as rounding" in read(tables=tables).warnings[0] if accepted else "101.01%" in refusal(None, tables)
