"""Small books for tests. Amounts are in crore, and Tier 1 is 1,000 unless a test says otherwise."""

from datetime import date
from decimal import Decimal

from controls.access import operator
from controls.edits import Edit
from controls.models import Settings
from controls.operations import add_lender
from controls.queries import Period
from exposures.operations.changes import propose
from exposures.operations.loading import Delivery, store
from exposures.queries.book import History
from exposures.recompute.queue import catch_up
from norms.book.rows import Book, CapitalLine, Facility, Snapshot
from norms.checks.proposals import Item, Proposal
from notation.dates import today_in_india

AMOUNTS = (
    "sanctioned",
    "disbursed",
    "undrawn",
    "provision",
    "deducted",
    "cash_margin",
    "cover_amount",
    "security_value",
    "asset_cost",
)


def cr(amount):
    return round(Decimal(str(amount)) * 10**7, 2)


def loan(party, outstanding, facility_id="", type="term_loan", **columns):
    columns = {name: cr(value) if name in AMOUNTS else value for name, value in columns.items()}
    return Facility(party, type, cr(outstanding), facility_id, **columns)


def capital(tier1=1000, as_of=date(2024, 3, 31), status="given", **items):
    items = {"tier1": tier1, "owned_fund": tier1, **items}
    return Snapshot(as_of, status, as_of, tuple(CapitalLine(item, cr(amount)) for item, amount in items.items()))


def proposal(party, amount, replaces="", **columns):
    return Proposal((Item(loan(party, amount, **columns), replaces),))


def book(*facilities, **tables):
    """Facilities with no id get F1, F2 and so on, by their place."""
    numbered = [each._replace(facility_id=each.facility_id or f"F{n}") for n, each in enumerate(facilities, 1)]
    return Book(numbered, **{"capital": [capital()], **tables})


def load(lender, contents, as_of=None, source="main", **options):
    """Stores a book as the operator, and brings its positions up to date."""
    loaded = store(operator(), lender, Delivery.of(contents, source, as_of or today_in_india(), **options))
    catch_up(lender)
    return loaded


def make_lender(contents=None, name="Test Finance", as_of=None, **settings):
    lender = add_lender(operator(), name, Settings(**settings))
    if contents is not None:
        load(lender, contents, as_of)
    return lender


def edit(lender, old, new, effective=None, source="forms"):
    """One change by the operator, with positions brought up to date."""
    change = propose(operator(), lender, [Edit(old, new, effective or today_in_india(), source)])
    catch_up(lender)
    return change


def whole_ledger(lender, day, known_at=None):
    """The stored book read all at once, which the product never does."""
    history = History(Period(lender, day, day, known_at))
    return history.with_terms().with_connections(None).with_claims(None).ledger_on(day)
