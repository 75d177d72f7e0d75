"""The small lender of the API and access tests. Tier 1 is 1,000 crore, so a party may have 250 and a group 400."""

from datetime import date

from norms.book.rows import Counterparty, Derivative, Limit, Link, Membership, Repo
from tests.support.books import book, cr, loan, make_lender

# What another lender's user must never be shown.
SECRETS = ("Sample Finance", "Arka Steel", "Bhima Cement")
FAR = date(2150, 1, 1)


def sample_lender(**settings):
    """A (200) and B (100) are group G. C has 260, and so is in breach. D has only two trades."""
    names = {"A": "Arka Steel", "B": "Bhima Cement", "C": "Chenab Power", "D": "Drona Bank"}
    contents = book(
        loan("A", 200),
        loan("B", 100),
        loan("C", 260),
        counterparties=[Counterparty(id_, name) for id_, name in names.items()],
        memberships=[Membership("G", "A"), Membership("G", "B")],
        links=[Link("A", "depends_on", "D", status="rebutted", reason="It has other bankers")],
        limits=[Limit("policy", "party", "D", amount=cr(50))],
        derivatives=[Derivative("T1", "D", "interest_rate", cr(10), cr(0), FAR)],
        repos=[Repo("R1", "D", "lend", cr(10), "GS", cr(20), "sovereign", FAR)],
    )
    return make_lender(contents, "Sample Finance", date(2025, 4, 1), **settings)
