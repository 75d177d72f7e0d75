"""A list's export keeps the file name, the headings in their places, and the words of the first release."""

import csv

import pytest

from norms.book.rows import Limit
from tests.support.books import cr, edit
from tests.support.people import client_as, make_user

POSITIONS = (
    "Scope|Id|Party or group|Status|Gross (₹)|Exempt (₹)|Offset (₹)|Moved out (₹)|Exposure (₹)|Tightest limit (₹)|Used|"
    "Regulatory headroom (₹)"
)
RELEASED = {
    "alerts": "Alert|Text|Kind|When",
    "approvals": "No.|Request|State|Why|By|Asked|Decided by|Note",
    "associates": "Name|DIN or PAN|Role|Counterparty|Counterparty id|Source",
    "audit": "No.|When|Who|What|Subject|Why|Before|After|Request id|Digest",
    "breaches": "No.|Party, group or limit|Id|Ceiling|State|Opened|Closed|Days|Cause|Peak on",
    "capital": "As of|Status|Usable from|Owned fund (₹)|Tier 1 (₹)|Tier 2 (₹)|In use?",
    "changes": "Scope|Id|Party or group|Status|Headroom then (₹)|Lending (₹)|Repayment (₹)|Regrouping (₹)|Capital (₹)",
    "checks": "No.|Borrower|Amount (₹)|Verdict|Username|When",
    "counterparties": "Id|Name|Kind|Relation|PAN|CIN|LEI|Address",
    "exemptions": "Party|Facility|Effect|Ground|Rule|Expires|Amount (₹)",
    "facilities": "Id|Counterparty|Counterparty id|Type|Sector|Outstanding (₹)|Sanctioned (₹)|Cover|Status|Source",
    "groups": POSITIONS,
    "holds": "Reference|Borrower|State|Amount (₹)|Officer|Placed|Expires",
    "limits": "Applies to|Kind|Percent|Add-on|Amount (₹)|From|Until|State|Authority",
    "links": "Party|From id|Link|Other party|To id|Votes|Status|From|Until|Evidence|Source",
    "loads": "File|Load|Source|Book's date|State|By|Brought on|SHA-256",
    "memberships": "Group|Counterparty|Counterparty id|From|Until|Ground|Source",
    "positions": POSITIONS,
    "reviews": "Party|Id|Exposure (₹)|Of capital|Last reviewed",
    "suggestions": "Parties and evidence|Id|Other party|Other id|Clues|Kind|Evidence|Headroom lost (₹)",
    "users": "Username|Full name|Roles|Lenders|Status|Two-step|Last signed in",
}
FILES = {
    "approvals": "requests",
    "audit": "entries",
    "capital": "snapshots",
    "changes": "moves",
    "reviews": "reviews-due",
}


@pytest.fixture
def export(lender):
    client = client_as(make_user("meena", "risk auditor admin", lender))

    def export(page):
        response = client.get(f"/{page}/?export=csv")
        assert f'"{FILES.get(page, page)}.csv"' in response["Content-Disposition"]
        return csv.DictReader(response.content.decode("utf-8-sig").splitlines())

    return export


def test_headings_keep_their_names_and_places(export):
    assert {page: "|".join(export(page).fieldnames)[: len(each)] for page, each in RELEASED.items()} == RELEASED


def test_cells_keep_their_words(export, lender, officer):
    edit(lender, None, Limit("policy", "party", "A", amount=cr(190)))
    for party, amount in (("A", 1), ("C", 1)):
        officer.post("/api/v1/checks/", {"counterparty_id": party, "amount": str(cr(amount))})
    officer.post("/api/v1/holds/", {"counterparty_id": "B", "amount": str(cr(1)), "reference": "R1"})
    expected = {
        ("positions", "Status"): {"Breach", "Over policy", "Within"},
        ("breaches", "Ceiling"): {"RBI limit on one party", "Board policy on one party"},
        ("checks", "Verdict"): {"Fits", "Needs the Board", "Exceeds"},
        ("holds", "State"): {"Held"},
        ("limits", "Kind"): {"Board policy"},
        ("limits", "Applies to"): {"Party: Arka Steel", "Party: Drona Bank"},
        ("links", "Status"): {"Rebutted"},
        ("users", "Roles"): {"Credit", "Risk, auditor, admin"},
    }
    assert {(page, column): {row[column] for row in export(page)} for page, column in expected} == expected
