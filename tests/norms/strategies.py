"""Random books, small enough for their limits to be in reach."""

from datetime import date
from decimal import Decimal

from hypothesis import strategies as st

from norms.book.rows import Counterparty, Facility, Limit, Membership
from norms.book.vocabulary import COMMITMENTS, COVERS, FACILITY_TYPES
from norms.rulebook.files import load_rulebook, shipped_ids
from tests.support.books import book, capital

DAY = date(2026, 9, 30)
PARTIES = [
    Counterparty("A"),
    Counterparty("B", relation="subsidiary"),
    Counterparty("I", kind="insurer"),
    Counterparty("N", kind="nbfc"),
    Counterparty("Q", kind="qccp"),
    Counterparty("GOI", kind="central_government"),
    Counterparty("TN", kind="state_government"),
]
POLICY = [
    Limit("policy", "party", percent=Decimal(22), addon_percent=Decimal(3)),
    Limit("policy", "group", percent=Decimal(38)),
]

ids = st.sampled_from([party.counterparty_id for party in PARTIES])
rulebooks = st.sampled_from(shipped_ids()).map(load_rulebook)


def amounts(crore, least=0):
    return st.integers(least, crore * 10**9).map(lambda paise: Decimal(paise).scaleb(-2))


def rows(kind, /, **columns):
    """Unlike `st.builds`, it leaves the other columns at their defaults."""
    return st.fixed_dictionaries(columns).map(lambda values: kind(**values))


def sometimes(values, otherwise=None):
    return st.just(otherwise) | values


_SHARED = {
    "counterparty_id": ids,
    "type": st.sampled_from(["term_loan", "bond", "equity", "underwriting"]) | st.sampled_from(list(FACILITY_TYPES)),
    "infrastructure": st.booleans(),
    "rating": st.sampled_from(["", "AAA", "AA"]),
    "cash_margin": sometimes(amounts(60), Decimal(0)),
    "cover": sometimes(st.sampled_from(list(COVERS)), ""),
    "cover_amount": sometimes(amounts(100)),
    "cover_provider": ids,
}


def _tidied(facility):
    return facility if facility.cover else facility._replace(cover_amount=None, cover_provider="")


proposed = rows(Facility, outstanding=amounts(200, least=1), **_SHARED).map(_tidied)
facilities = rows(
    Facility,
    outstanding=amounts(150, least=-(10**9)),
    sanctioned=sometimes(amounts(200)),
    disbursed=sometimes(amounts(200)),
    undrawn=sometimes(amounts(100)),
    commitment=st.sampled_from(list(COMMITMENTS)),
    provision=sometimes(amounts(30), Decimal(0)),
    deducted=sometimes(amounts(80), Decimal(0)),
    secondary_market=st.booleans(),
    recourse=st.booleans(),
    debtor_id=ids,
    **_SHARED,
).map(_tidied)

books = st.lists(facilities, max_size=8).map(
    lambda found: book(
        *found,
        counterparties=PARTIES,
        memberships=[Membership("G", id_) for id_ in "ABI"],
        limits=POLICY,
        capital=[capital(status="audited", group_deduction=50, net_worth=900)],
    )
)
