from datetime import date, timedelta

import pytest

from norms.assessment import assess
from norms.book.infrastructure import SUB_SECTORS, sub_sector_code
from norms.book.ratings import is_rated, long_term_grade
from norms.book.rows import CapitalLine, Counterparty, Limit, Membership, Snapshot
from norms.capital.worksheet import work_out
from norms.errors import CannotCalculate, RulebookError
from norms.rulebook.files import load_rulebook, parse_rulebook, shipped_ids
from tests.support.books import book, capital, cr, loan

AMENDMENT = """id = "ours"
extends = "nbfc-ml"
from = 2027-04-01

[ceiling.party.total]
percent = { value = 20, cite = "A made-up circular", mark = "T" }
"""
POLICY = [Limit("policy", scope, amount=cr(900)) for scope in ("party", "group")]
MARCH = date(2026, 3, 10)


def snapshot(as_of, status, **items):
    return Snapshot(as_of, status, as_of, tuple(CapitalLine(item, cr(amount)) for item, amount in items.items()))


def eve_and_day(rulebook, day, held, figure):
    return [figure(assess(held, load_rulebook(rulebook), each)) for each in (day - timedelta(1), day)]


@pytest.mark.parametrize(
    ("rulebook", "start"),
    [
        *((name, date(2024, 1, 15)) for name in ("nbfc-bl", "nbfc-ml", "nbfc-ml-ifc")),
        *((name, date(2022, 10, 1)) for name in ("nbfc-ul", "nbfc-ul-ifc")),
        *((name, date(2007, 4, 1)) for name in ("nbfc-2007", "nbfc-2007-afc", "tidco")),
        ("nbfc-2007-ifc", date(2010, 2, 12)),
        *((name, date(2025, 11, 28)) for name in ("spd", "hfc-ml")),
    ],
)
def test_each_rulebook_starts_on_its_day(rulebook, start):
    held = book(loan("A", 1), capital=[capital(as_of=date(2006, 3, 31))], limits=POLICY)
    assert assess(held, load_rulebook(rulebook), start).positions[0].status == "within"
    with pytest.raises(CannotCalculate, match="No rule"):
        assess(held, load_rulebook(rulebook), start - timedelta(1))


@pytest.mark.parametrize(
    ("rulebook", "bases"),
    [
        ("nbfc-bl", (800, 900)),
        ("nbfc-ml", (800, 900)),
        ("nbfc-ml-ifc", (800, 900)),
        ("spd", (850, 900)),
        ("nbfc-ul", (900, 900)),
        ("hfc-ml", (800, 800)),
        ("tidco", (800, 800)),
    ],
)
def test_which_snapshots_count_from_10_march_2026(rulebook, bases):
    snapshots = [
        snapshot(date(2025, 3, 31), "audited", paid_up_equity=800),
        snapshot(date(2025, 9, 30), "audited", paid_up_equity=850),
        snapshot(date(2025, 12, 31), "limited_review", paid_up_equity=900),
    ]
    found = eve_and_day(rulebook, MARCH, book(capital=snapshots, limits=POLICY), lambda each: each.terms.capital.base)
    assert found == [cr(base) for base in bases]


@pytest.mark.parametrize(("rulebook", "bases"), [("nbfc-ml", (800, 860)), ("spd", (800, 860)), ("nbfc-ul", (860, 860))])
def test_profit_counts_from_10_march_2026(rulebook, bases):
    held = book(
        capital=[
            snapshot(date(2025, 3, 31), "audited", paid_up_equity=800, current_year_profit=100, average_dividend=40)
        ]
    )
    assert eve_and_day(rulebook, MARCH, held, lambda each: each.terms.capital.base) == [cr(base) for base in bases]


@pytest.mark.parametrize("rulebook", ["nbfc-ul", "nbfc-ul-ifc"])
def test_the_upper_layers_dated_reliefs(rulebook):
    def total(assessment):
        return sum(each.sums.exposure for each in assessment.positions)

    old = {
        "capital": [capital(as_of=date(2023, 3, 31))],
        "counterparties": [Counterparty("TN", kind="state_government")],
    }
    scheme = book(loan("A", 100, cover="guarantee_scheme", cover_amount=75, cover_provider="NCGTC"), **old)
    largest = eve_and_day(rulebook, date(2025, 11, 28), scheme, lambda each: each.positions[0].sums.exposure)
    assert largest == [cr(100), cr(75)]
    state = book(loan("A", 100, cover="state_guarantee", cover_provider="TN"), **old)
    assert eve_and_day(rulebook, date(2026, 6, 24), state, total) == [cr(100), 0]


def test_the_group_ceiling_of_an_upper_layer_ifc_rises_on_24_june_2026():
    held = book(loan("A", 1), memberships=[Membership("G", "A")])

    def limit(assessment):
        return next(each for each in assessment.positions if each.scope == "group").ceilings[0].limit

    assert eve_and_day("nbfc-ul-ifc", date(2026, 6, 24), held, limit) == [cr(350), cr(450)]


@pytest.mark.parametrize(
    ("sector", "day"), [("oil_gas_pipelines", date(2010, 2, 12)), ("telecom_towers", date(2011, 3, 16))]
)
def test_a_sub_sector_earns_the_add_on_from_the_day_that_it_was_inserted(sector, day):
    held = book(loan("A", 10, infra_sector=sector), capital=[capital(as_of=date(2009, 3, 31))])
    assert eve_and_day("nbfc-2007", day, held, lambda each: each.positions[0].sums.addon_exposure) == [0, cr(10)]


@pytest.mark.parametrize(("day", "least"), [(date(2010, 3, 31), [10, 12]), (date(2011, 3, 31), [12, 15])])
def test_the_least_crar_of_the_2007_directions_rose_in_steps(day, least):
    held = book(capital=[capital(as_of=date(2009, 3, 31))])
    assert eve_and_day("nbfc-2007", day, held, lambda each: each.terms.rules.value("capital.crar_minimum")) == least


def test_an_amendment_by_file_takes_effect_on_its_date():
    ours = parse_rulebook(AMENDMENT, "ours.toml")
    found = [assess(book(loan("A", 210)), ours, day).positions[0] for day in (date(2027, 3, 31), date(2027, 4, 1))]
    assert [(each.status, each.headroom) for each in found] == [("within", cr(40)), ("breach", cr(-10))]
    assert found[1].ceilings[0].bounds.citation.startswith("A made-up circular [T]")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("value = 20", "value = 120", "line 6: ceiling.party.total.percent needs a number from 0 to 100"),
        ("value = 20", 'value = "20"', "line 6: ceiling.party.total.percent needs a number, with no quotes"),
        ("value = 20", "value = nan", "line 6: ceiling.party.total.percent needs a number"),
        ("value = 20", "value = false", "line 6: from 1 April 2027, ceiling.party.total"),
        (
            "percent =",
            "persent =",
            "line 6: no rule is called ceiling.party.total.persent; did you mean ceiling.party.total.percent?",
        ),
        (', mark = "T"', "", "line 6: ceiling.party.total.percent needs the form"),
        ('"T"', '"X"', "line 6: ceiling.party.total.percent needs a mark"),
        ('"nbfc-ml"', '"../_common"', "line 2: extends must name a shipped rulebook"),
        ('"ours"', '"spd"', "line 1: spd is a shipped rulebook's id"),
        ("2027-04-01", '"1 April"', "line 3: from must be a date"),
        ("made-up", "\\u0000", "line 6: text cannot hold the null character"),
        ("total]", "total", "line 5: not valid TOML"),
    ],
)
def test_a_fault_names_its_line(old, new, fault):
    with pytest.raises(RulebookError) as refusal:
        parse_rulebook(AMENDMENT.replace(old, new), "ours.toml")
    assert f"ours.toml, {fault}" in str(refusal.value)


def test_nothing_from_a_document_that_was_not_read_is_marked_as_text():
    rules = [rule for name in shipped_ids() for history in load_rulebook(name).history.values() for rule in history]
    assert [rule.key for rule in rules if rule.mark == "T" and rule.cite.startswith("HML")] == []


@pytest.mark.parametrize(
    ("rating", "grade"),
    [
        ("CRISIL AAA (CE)", "AAA"),
        ("[ICRA]AA+(Stable)", "AA"),
        ("IND AAA/Stable", "AAA"),
        ("CARE AAA; CRISIL AA+", "AA"),
        ("CRISIL AAA/A1+", "AAA"),
        ("CRISIL PP-MLD AAAr", "AAA"),
        ("CRISIL AAA, Moody's Baa3", "BBB"),
        ("AAA / CARE D", "D"),
        ("ICRA A1+", ""),
        ("N/A", ""),
        ("Unrated", ""),
    ],
)
def test_the_lowest_long_term_grade(rating, grade):
    assert long_term_grade(rating) == grade
    assert is_rated(rating) == (rating not in ("N/A", "Unrated"))


def test_a_sub_sector_overrides_the_infrastructure_mark():
    rows = [
        loan("A", 10, infra_sector="Roads & Bridges"),
        loan("A", 20, infrastructure=True, infra_sector="Malls", undrawn=0),
    ]
    found = assess(book(*rows), load_rulebook("nbfc-ml"), date(2025, 1, 1))
    assert found.positions[0].sums.addon_exposure == cr(10)
    assert ["(F2)" in warning for warning in found.warnings] == [True]
    assert all(sub_sector_code(label) == code for code, label in SUB_SECTORS.items())


def test_a_snapshot_must_agree_with_itself_and_warns_of_a_missing_cap():
    rules = load_rulebook("nbfc-ml").on(MARCH)
    with pytest.raises(CannotCalculate, match="does not agree with itself"):
        work_out(snapshot(MARCH, "audited", paid_up_equity=800, tier1=801), rules)
    found = work_out(snapshot(MARCH, "audited", paid_up_equity=800, perpetual_debt=50), rules)
    assert (found.tier1, found.tier2) == (cr(800), cr(50))
    assert "previous_tier1" in found.warnings[0]


def test_a_lenders_own_file_may_keep_an_id_that_was_shipped_later():
    assert parse_rulebook('extends = "nbfc-ml"', "hfc-ml.toml").on(MARCH).value("ceiling.party.total.addon") == 5


def test_a_dealers_own_factor_outranks_its_commitments():
    ours = 'extends = "spd"\nfactor.other_contingent = { value = 100, cite = "Our policy", mark = "R" }'
    held = book(loan("A", 10, type="other_contingent", commitment="up_to_1y"))
    assert assess(held, parse_rulebook(ours, "ours.toml"), MARCH).positions[0].sums.exposure == cr(10)


def test_only_three_values_are_from_a_secondary_source():
    rules = [rule for name in shipped_ids() for history in load_rulebook(name).history.values() for rule in history]
    assert {rule.key for rule in rules if rule.mark == "S"} == {
        "addon.sectors",
        "weight.category",
        "minimum.net_owned_fund_market_maker",
    }
