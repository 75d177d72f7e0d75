"""Each portfolio limit and prohibition: at the limit, and one paisa over."""

from decimal import Decimal

import pytest

from norms.arithmetic import PAISA
from norms.assessment import assess
from norms.book.rows import Counterparty, Derivative, Limit, Profile
from norms.book.vocabulary import PARTY_KINDS, RELATIONS
from norms.checks.proposals import Hold, Item, Proposal
from norms.checks.verdict import check
from norms.errors import CannotCalculate
from norms.rulebook.files import load_rulebook
from tests.norms.strategies import DAY
from tests.support.books import book, capital, cr, loan, proposal

PARTIES = [*(Counterparty(kind, kind=kind) for kind in PARTY_KINDS), *(Counterparty(r, relation=r) for r in RELATIONS)]
NOFHC = {"profile": Profile(held_by_nofhc=True)}
GSEC = loan("central_government", 900, type="bond")
PCE = "partial_credit_enhancement"
BUILDING = {"sensitive": "land_acquisition"}


def sector_limit(target, percent=10):
    return {"limits": [Limit("policy", "sector", target, Decimal(percent))]}


# Capital funds are 1,000 + 200, and net worth is 500.
# Each row: the rule, the rest of the book, what is added, and how much of it may be.
CASES = [
    (
        "sector:power",
        "nbfc-ml",
        [loan("firm", 40, sector="POWER")],
        sector_limit("Power"),
        loan("company", 60, sector="power"),
    ),
    (
        "sector:steel",
        "nbfc-ml",
        [loan("firm", 40, sector="Power")],
        sector_limit(""),
        loan("company", 100, sector="Steel"),
    ),
    (
        "sensitive:capital_market",
        "spd",
        [],
        sector_limit("capital_market"),
        loan("company", 100, sensitive="capital_market"),
    ),
    (
        "sensitive:commercial_real_estate",
        "nbfc-ul",
        [loan("firm", 70, sensitive="commercial_real_estate", cash_margin=20)],
        sector_limit("Commercial real estate"),
        loan("company", 50, sensitive="land_acquisition"),
    ),
    *(
        (f"sensitive:{name}", "nbfc-ml", [], sector_limit(name), loan("company", 100, sensitive=name))
        for name in (
            "land_acquisition",
            "residential_mortgage",
            "mortgage_backed",
            "housing_finance",
            "unsecured_consumer",
        )
    ),
    (
        "ipo_funding:individual",
        "nbfc-ml",
        [loan("firm", 1, type="ipo_funding")],
        {},
        loan("individual", 1, type="ipo_funding"),
    ),
    ("nofhc_promoters:promoter_group", "nbfc-ul", [], NOFHC, loan("promoter_group", 0, cash_margin=5)),
    ("nofhc_promoters:nofhc", "nbfc-ml", [], NOFHC, loan("nofhc", 0, type="guarantee")),
    (
        "nofhc_financial_entities:nofhc_financial_entity",
        "nbfc-ul",
        [loan("nofhc_financial_entity", 50, type="bond")],
        NOFHC,
        loan("nofhc_financial_entity", 0, type="bond", capital_instrument=True),
    ),
    ("other_nofhcs:other_nofhc", "nbfc-ul", [loan("other_nofhc", 50)], NOFHC, loan("other_nofhc", 0, type="equity")),
    (
        "cross_holdings",
        "tidco",
        [loan("bank", 70, type="equity"), loan("bank", 30, type="bond")],
        {},
        loan("financial_institution", 50, type="bond", capital_instrument=True),
    ),
    (
        "capital_instruments",
        "spd",
        [GSEC],
        {},
        loan("primary_dealer", 120, type="bond", rating="AA", capital_instrument=True),
    ),
    ("ccp_shares", "spd", [GSEC, loan("qccp", 20, type="equity")], {}, loan("ccp", 100, type="equity")),
    # 10 of 100 is a tenth.
    (
        "unlisted",
        "spd",
        [GSEC, loan("firm", 90, type="bond", rating="AA")],
        {},
        loan("company", 10, type="securitised_paper", rating="A"),
    ),
    ("unrated:company", "spd", [GSEC], {}, loan("company", 0, type="bond", rating="N/A")),
    (
        "inter_corporate_deposits:company",
        "spd",
        [loan("bank", 9, type="deposit")],
        {},
        loan("company", 0, type="deposit"),
    ),
    (
        "government_securities",
        "spd",
        [loan("state_government", 100, type="bond")],
        {},
        loan("company", 100, type="commercial_paper"),
    ),
    ("pce_total", "nbfc-ul", [loan("firm", 150, type=PCE)], {}, loan("company", 50, type=PCE, cash_margin=20)),
    ("pce_nbfc:nbfc", "hfc-ml", [loan("nbfc", 50)], {}, loan("nbfc", 12, type=PCE)),
    ("hfc_real_estate:subsidiary", "hfc-ml", [loan("subsidiary", 146)], {}, loan("subsidiary", 4, **BUILDING)),
    (
        "hfc_real_estate_total",
        "hfc-ml",
        [loan("subsidiary", 140, **BUILDING), loan("group_company", 107, **BUILDING)],
        {},
        loan("group_company", 3),
    ),
    (
        "hfc_capital_market",
        "hfc-ml",
        [loan("firm", 120, sensitive="capital_market", provision=20), loan("subsidiary", 90, type="equity")],
        {},
        loan("company", 80, type="underwriting", sensitive="capital_market"),
    ),
    (
        "hfc_direct_investment",
        "hfc-ml",
        [loan("fund", 60, type="fund_units", sensitive="capital_market"), loan("firm", 50, type="bond")],
        {},
        loan("company", 40, type="equity"),
    ),
    (
        "hfc_stake:nbfc",
        "hfc-ml",
        [],
        {},
        loan("nbfc", 0, type="equity", sensitive="housing_finance", stake_percent=Decimal("15.01")),
    ),
]


def book_of(*rows, **tables):
    return book(*rows, counterparties=PARTIES, capital=[capital(status="audited", tier2=200, net_worth=500)], **tables)


@pytest.mark.parametrize(("rule", "rulebook", "rest", "tables", "added"), CASES, ids=[case[0] for case in CASES])
def test_at_the_limit_and_a_paisa_over(rule, rulebook, rest, tables, added):
    def over(row):
        found = assess(book_of(*rest, row, **tables), load_rulebook(rulebook), DAY).portfolio
        return {each.id: each.status for each in found if each.status not in ("within", "near")}

    policy, more = "limits" in tables, added._replace(outstanding=added.outstanding + PAISA)
    assert over(added) == {}
    assert over(more) == {rule: "over_policy" if policy else "breach"}
    answer = check(Proposal((Item(more),)), book_of(*rest, **tables), load_rulebook(rulebook), DAY)
    assert answer.verdict == ("needs_board" if policy else "exceeds")
    assert (answer.max_amount, answer.binding.target.id) == (added.outstanding, rule)
    if added.outstanding:
        holds, last = [Hold("H", (Item(added),))], Proposal((Item(added._replace(outstanding=PAISA)),))
        assert check(last, book_of(*rest, **tables), load_rulebook(rulebook), DAY, holds).verdict != "fits"


def test_the_nofhc_rules_bind_only_a_lender_that_is_held_by_one_and_cover_its_trades():
    swap = Proposal((Item(Derivative("T", "promoter_group", "fx", cr(1), cr(0), DAY)),))
    verdicts = [check(swap, book_of(**tables), load_rulebook("nbfc-ul"), DAY).verdict for tables in ({}, NOFHC)]
    assert verdicts == ["fits", "exceeds"]


def test_no_new_equity_above_a_stake_of_five_per_cent():
    def verdict(stake):
        held = book_of(loan("bank", 10, type="equity", stake_percent=Decimal(7)))
        return check(proposal("bank", 1, type="equity", stake_percent=stake), held, load_rulebook("tidco"), DAY).verdict

    assert (verdict(Decimal(5)), verdict(Decimal("5.01"))) == ("fits", "exceeds")
    with pytest.raises(CannotCalculate, match="Give the stake"):
        verdict(None)


@pytest.mark.parametrize(
    ("rulebook", "profile", "status"),
    [
        ("tidco", Profile(public_funds=False, issues_guarantees=False), "within"),
        ("tidco", Profile(public_funds=False), "breach"),
        ("nbfc-2007", Profile(systemically_important=False), "within"),
        ("nbfc-2007-afc", Profile(government_company=True), "within"),
        ("nbfc-2007", Profile(core_investment_company=True), "within"),
        ("nbfc-ml", Profile(government_company=True), "breach"),
        ("nbfc-ml", Profile(public_funds=False, issues_guarantees=False), "within"),
        ("nbfc-ul", Profile(public_funds=False, issues_guarantees=False), "breach"),
        *((name, Profile(core_investment_company=True), "breach") for name in ("hfc-ml", "spd")),
    ],
)
def test_ceilings_for_information_only(rulebook, profile, status):
    held = book_of(loan("company", 260), profile=profile)
    [position] = assess(held, load_rulebook(rulebook), DAY).positions
    assert (position.status, position.headroom < 0) == (status, True)
    assert (check(proposal("company", 1), held, load_rulebook(rulebook), DAY).verdict == "fits") == (status == "within")


def test_a_sector_limit_needs_the_sector_and_counts_holds_and_commitments():
    held = book_of(loan("firm", 10, sector="Power", undrawn=20), **sector_limit("Power"))
    holds = [Hold("H", proposal("trust", 30, sector="Power").items)]
    assert check(proposal("company", 1, sector="Power"), held, load_rulebook("nbfc-ml"), DAY, holds).max_amount == cr(
        40
    )
    assert (
        "Check its spelling"
        in check(proposal("company", 1, sector="Powr"), held, load_rulebook("nbfc-ml"), DAY).warnings[-1]
    )
    with pytest.raises(CannotCalculate, match="must give its sector"):
        check(proposal("company", 1), held, load_rulebook("nbfc-ml"), DAY)


def test_a_limit_on_capital_funds_is_not_guessed_without_them():
    snapshot = capital()
    held = book(
        loan("bank", 5, type="equity"), counterparties=PARTIES, capital=[snapshot._replace(lines=snapshot.lines[1:])]
    )
    assert [each.status for each in assess(held, load_rulebook("tidco"), DAY).portfolio] == ["not_calculated"]
    with pytest.raises(CannotCalculate, match="gives no tier1"):
        check(proposal("bank", 1, type="preference"), held, load_rulebook("tidco"), DAY)


def test_an_undrawn_commitment_does_not_enlarge_the_holdings_that_a_limit_is_a_share_of():
    # The gilts count 10 + 50% of 80 today, so other investments may be 50 and not 90.
    held = book_of(loan("central_government", 10, type="bond", undrawn=80))
    asked = proposal("company", 1, type="bond", rating="AAA")
    assert check(asked, held, load_rulebook("spd"), DAY).max_amount == cr(50)
