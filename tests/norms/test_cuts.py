"""The Board's limits on any cut of the book, and the threshold for related parties. Tier 1 is 1,000 crore."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from norms.arithmetic import PAISA
from norms.assessment import assess
from norms.book.cuts import limit_in_words
from norms.book.rows import Counterparty, Derivative, Limit, Membership
from norms.checks.ceiling_tester import CeilingTester
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.remedies import board_limits
from norms.checks.verdict import check
from norms.doubts.verdicts import check_doubts
from norms.errors import CannotCalculate
from norms.rulebook.files import load_rulebook, parse_rulebook
from norms.validation import book_faults, row_faults
from tests.norms.strategies import DAY, amounts
from tests.support.books import book, capital, cr, loan, proposal

ML = load_rulebook("nbfc-ml")


def cut(where="", percent=10, scope="portfolio", target="cut", **columns):
    return Limit("policy", scope, target, Decimal(percent), where=where, **columns)


def rows(contents, rulebook=ML):
    return {(each.rule, each.target): each for each in assess(contents, rulebook, DAY).portfolio}


def warnings(contents, rulebook=ML):
    return " ".join(assess(contents, rulebook, DAY).warnings)


FACILITIES = [
    loan("A", 1, sector="Power", sub_sector="Solar", rating="CRISIL A-", maturity=date(2031, 9, 30), tags="grade=A+"),
    loan("B", 2, sector="power", rating="A1+", sensitive="land_acquisition", currency="USD", tags="grade=A"),
    loan("C", 4, type="guarantee", rating="AAA", infra_sector="roads", maturity=date(2031, 10, 1), asset_class="NPA"),
    loan("D", 8, sector="Steel", rating="AA (withdrawn)", infrastructure=True, infra_sector="zoos", unlisted=True),
]
PARTIES = [Counterparty("A", relation="subsidiary"), Counterparty("B", kind="nbfc", related_party="yes")]


@pytest.mark.parametrize(
    ("where", "crore"),
    [
        ("", 15),
        ("sector = POWER", 1 + 2 + 4),
        ("sector!=power", 4 + 8),
        ("Sub Sector=wind", 2 + 4 + 8),
        ("rating<A", 2 + 8),
        ("rating>=A", 1 + 4),
        ("rating=unrated|AAA", 2 + 4 + 8),
        ("years>5", 2 + 4 + 8),
        ("years<=5", 1 + 2 + 8),
        ("sensitive=commercial_real_estate", 2),
        ("sensitive=none", 1 + 4 + 8),
        ("infrastructure=yes", 4),
        ("unlisted=yes; type=term loan", 8),
        ("currency=usd", 2),
        ("asset_class=standard", 1 + 2 + 8),
        ("tag.Grade=a+", 1 + 4 + 8),
        ("kind=nbfc", 2),
        ("relation!=none", 1),
        ("related_party=yes", 1 + 2),
    ],
)
def test_what_each_condition_counts(where, crore):
    trade = Derivative("T", "A", "fx", cr(500), cr(9), date(2027, 1, 1))
    contents = book(*FACILITIES, counterparties=PARTIES, derivatives=[trade], limits=[cut(where)])
    assert rows(contents)["cut", ""].exposure == cr(crore)


def test_land_acquisition_is_in_two_of_the_sensitive_classes():
    found = rows(book(*FACILITIES, limits=[cut(each="sensitive")]))
    wanted = {"none": 13, "land_acquisition": 2, "commercial_real_estate": 2}
    assert {target: each.exposure for (_, target), each in found.items()} == {k: cr(v) for k, v in wanted.items()}


@pytest.mark.parametrize(
    ("row", "column"),
    [
        *(
            (cut(where), "where")
            for where in ("colour=red", "rating<A+", "type=yacht", "years=5", "sector<3", "sector=")
        ),
        (cut(";"), "where"),
        (cut(each="years"), "each"),
        (cut(scope="party", each="sector"), "each"),
        (cut("rating<A", scope="sector"), "where"),
        (cut("rating<A", scope="party", addon_percent=Decimal(1)), "addon_percent"),
        (cut(target=""), "target"),
        (Limit("related_threshold", "party", "A", amount=cr(1)), "target"),
        (Limit("board_extra", "party", "A", Decimal(1), reason="x", of="book"), "of"),
    ],
)
def test_a_limit_that_cannot_be_meant_is_refused(row, column):
    assert [name for name, _ in row_faults(row)] == [column]


def test_names_must_be_unique_and_further_ceilings_stand_beside_the_general_one():
    party = {"scope": "party", "target": ""}
    limits = [cut(**party), cut("rating<A", **party), cut("Rating < a", **party), cut(target="ipo_funding")]
    assert sorted((each.row, each.column) for each in book_faults(book(limits=limits), ML)) == [
        (2, "from"),
        (3, "target"),
    ]


def test_an_unknown_base_is_not_calculated_and_stops_only_a_check_that_would_test_it():
    contents = book(loan("A", 1, type="bond"), limits=[cut("type=bond", of="net_worth")])
    assert rows(contents)["cut", ""].status == "not_calculated"
    assert check(proposal("A", 1), contents, ML, DAY).verdict == "fits"
    with pytest.raises(CannotCalculate, match="net_worth"):
        check(proposal("A", 1, type="bond"), contents, ML, DAY)
    with pytest.raises(CannotCalculate, match="net_worth"):
        assess(book(limits=[cut(scope="party", target="A", of="net_worth")]), ML, DAY)


def test_net_worth_is_that_of_the_last_audited_march():
    march, june = capital(900, date(2026, 3, 31), "audited", net_worth=400), capital(1000, date(2026, 6, 30), "audited")
    assert rows(book(capital=[march, june], limits=[cut(of="net_worth")]))["cut", ""].ceiling.limit == cr(40)


def test_blanks_misspellings_and_missing_limits_warn():
    said = warnings(
        book(*FACILITIES, counterparties=PARTIES, limits=[cut("sub_sector=Wind")]), load_rulebook("nbfc-ul")
    )
    assert "3 facilities have no sub-sector, and so are counted in it, for ₹14 crore" in said
    assert "matches no open facility, except by a blank" in said
    assert "names the sub-sector 'Wind', which no open facility has" in said
    for what in (
        "land acquisition exposure",
        "commercial real estate exposure",
        "exposure to NBFCs",
        "related parties",
    ):
        assert f"{what} (" in said


def test_a_facility_with_no_exposure_still_shows_that_a_limit_matches():
    covered = loan("A", 5, undrawn=0, sector="Power", cover="central_guarantee")
    limits = [cut("sector=Power"), Limit("policy", "sector", "Power", Decimal(1))]
    assert "matches no" not in warnings(book(covered, limits=limits))
    assert warnings(book(covered._replace(sector="Steel"), limits=limits)).count("matches no") == 2


@pytest.mark.parametrize(
    ("where", "columns", "missing"),
    [
        ("rating<A", {}, "rating"),
        ("rating<A", {"rating": "unrated"}, None),
        ("type=bond; rating<A", {}, None),
        ("years>5; sector=Power", {"sector": "Steel"}, None),
        ("years>5; sector=Power", {"sector": "Power"}, "maturity"),
        ("sensitive=capital_market", {}, "sensitive"),
        ("tag.state=Goa", {"tags": "branch=Goa"}, "tag.state"),
    ],
)
def test_a_proposal_must_give_what_a_limit_turns_on(where, columns, missing):
    try:
        check(proposal("A", 1, **columns), book(limits=[cut(where)]), ML, DAY)
    except CannotCalculate as error:
        asked = error.column
    else:
        asked = None
    assert asked == missing


def test_in_a_check_the_book_has_the_proposal_in_place_of_what_it_replaces_and_no_hold():
    goa = {"tags": "state=Goa"}
    contents = book(
        loan("A", 20, undrawn=40, **goa),
        loan("B", 240, tags="state=Assam"),
        limits=[cut("tag.state=Goa", 25, of="book")],
    )
    held = Hold("H", proposal("C", 200, tags="state=Assam").items)
    # Without A's 40 of today the book is 240, and 80 is a quarter of 320.
    assert check(proposal("A", 70, "F1", **goa), contents, ML, DAY, [held]).max_amount == cr(80)


def test_a_further_ceiling_outlives_its_groups_id():
    limit = cut("type=term_loan", scope="group", target="GONE", members=("A", "B"))
    contents = book(loan("A", 60), loan("B", 30), counterparties=[Counterparty("A"), Counterparty("B")], limits=[limit])
    assert check(proposal("B", 1), contents, ML, DAY).max_amount == cr(10)


def test_the_board_is_asked_to_raise_the_cut_and_no_other_limit():
    answer = check(proposal("A", 50, rating="BB"), book(loan("B", 70, rating="B"), limits=[cut("rating<A")]), ML, DAY)
    assert board_limits(answer) == [Limit("policy", "portfolio", "cut", Decimal(12), where="rating<A")]


def test_a_limit_reads_as_a_sentence():
    assert (
        limit_in_words(cut(percent=20, each="tag.state", of="book"), "Tier 1") == "Each state: at most 20% of the book"
    )
    row = cut("rating<A", scope="party", target="")
    assert limit_in_words(row, "Tier 1") == "Each borrower (rated below A): at most 10% of Tier 1"


REAL_ESTATE = parse_rulebook(
    """extends = "nbfc-ml"
[portfolio.builders]
cite = "Ours"
mark = "R"
value.title = "Builders"
value.counts = [{ relations = ["subsidiary"], in_real_estate = true }]
value.percent = 15
value.base = "tier1"
""",
    "own.toml",
)


def test_one_real_estate_loan_brings_in_all_of_its_borrowers_facilities_and_holds():
    contents = book(loan("A", 100), counterparties=[Counterparty("A", relation="subsidiary", related_party="no")])
    plain, building = proposal("A", 20), proposal("A", 20, sensitive="land_acquisition")

    def most(asked, *held):
        return check(asked, contents, REAL_ESTATE, DAY, [Hold("H", each.items) for each in held]).max_amount

    assert [most(plain), most(building), most(building, plain), most(plain, building)] == [
        cr(150),
        cr(50),
        cr(30),
        cr(30),
    ]


def test_the_threshold_follows_any_id_of_the_party_and_the_debtor():
    parties = [Counterparty("A", pan="AAACA1111A"), Counterparty("A2", pan="AAACA1111A", related_party="yes")]
    contents = book(counterparties=parties)
    for asked in (proposal("A", 6), proposal("X", 6, type="factoring", recourse=False, debtor_id="A")):
        answer = check(asked, contents, ML, DAY)
        assert (answer.verdict, answer.max_amount, answer.max_with_board) == ("needs_board", cr(5), cr(250))
    assert check(Proposal(proposal("A", 5).items * 2), contents, ML, DAY).verdict == "fits"


LIMITS = [
    cut("rating<A", 15),
    cut(percent=40, each="tag.state", of="book"),
    cut("rating<A", 8, "party", ""),
    cut("type=term_loan", 12, "group", "G"),
    cut("", 30, "party", "", of="book"),
    cut("related_party=yes", 6, "group", ""),
]
loans = st.builds(
    lambda party, amount, margin, rating, state: loan(party, 0, rating=rating, tags=f"state={state}")._replace(
        outstanding=amount, cash_margin=margin
    ),
    st.sampled_from("ABC"),
    amounts(60, least=1),
    st.just(Decimal(0)) | amounts(10),
    st.sampled_from(["AA", "BB"]),
    st.sampled_from(["Goa", "Assam", "Kerala"]),
)


@settings(max_examples=60)
@given(st.lists(loans, max_size=6), loans, st.sampled_from(LIMITS))
def test_the_most_fits_a_paisa_more_does_not_and_once_held_it_is_gone(booked, asked, limit):
    contents = book(
        *booked,
        counterparties=[Counterparty("A", related_party="yes")],
        memberships=[Membership("G", "A"), Membership("G", "B")],
        limits=[limit],
    )

    def answer(item, *holds):
        return check(Proposal((item,)), contents, ML, DAY, holds)

    item = Item(asked, board_resolution="Resolution 1")
    most = answer(item).max_amount
    assert answer(item.at(most + PAISA)).verdict != "fits"
    if most:
        assert answer(item.at(most)).verdict == "fits"
        bare = Item(asked._replace(outstanding=PAISA, cash_margin=Decimal(0)))
        assert answer(bare, Hold("H", (item.at(most),))).verdict != "fits"


@pytest.mark.parametrize(
    ("booked", "state", "crore", "unless"),
    [
        ("", "Kerala", 21, "the facilities with no state belong under Kerala"),
        ("", "Kerala", 20, ""),
        ("state=Kerala", "Keralla", 21, "Keralla means Kerala"),
        ("state=Kerala", "Keralla", 20, ""),
        ("state=Goa", "Kerala", 21, ""),
    ],
)
def test_a_blank_or_misspelt_value_that_could_hide_an_excess_is_a_material_doubt(booked, state, crore, unless):
    contents = book(loan("A", 80, tags=booked), limits=[cut(each="tag.state")])
    answer = check(proposal("B", crore, tags=f"state={state}"), contents, ML, DAY)
    assert answer.verdict == "fits"
    material = [(each.unless, each.outcome) for each in check_doubts(answer) if each.material]
    assert material == [(unless, "needs_board")] * bool(unless)


def test_a_mistyped_year_does_not_slip_past_a_limit_on_tenor_in_silence():
    answer = check(proposal("A", 101, maturity=date(2016, 3, 31)), book(limits=[cut("years>5")]), ML, DAY)
    assert "The proposal matures on 31 March 2016, which has passed. Check the year." in answer.warnings


@pytest.mark.parametrize("crore", [1, 50, 900])
@pytest.mark.parametrize("infrastructure", [False, True])
def test_the_most_under_a_share_of_the_book_is_found_in_a_few_trials(monkeypatch, crore, infrastructure):
    """Power has 10 of 200 crore and may have 30% of the book. 10 + x <= 0.3 (200 + x) up to x = 50 / 0.7 crore."""
    limit = cut("sector=Power", 30, of="book")
    contents = book(loan("A", 10, sector="Power"), loan("B", 190, sector="Steel"), limits=[limit])
    tried, work_out = [], CeilingTester._work_out
    monkeypatch.setattr(CeilingTester, "_work_out", lambda *given: tried.append(given) or work_out(*given))
    answer = check(proposal("A", crore, sector="Power", infrastructure=infrastructure), contents, ML, DAY)
    assert answer.max_amount == Decimal("714285714.28")
    assert len(tried) <= 10
