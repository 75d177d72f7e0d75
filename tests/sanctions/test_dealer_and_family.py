"""A primary dealer's pages, and those of a parent and its member. Tier 1 is 1,000 crore."""

from datetime import timedelta

import pytest

from controls.access import operator
from controls.queries import settings_of
from exposures.operations.consolidation import consolidate
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty, Derivative
from notation.dates import today_in_india
from tests.support.books import book, capital, cr, edit, loan, make_lender
from tests.support.people import client_as, make_user
from tests.support.reading import text

pytestmark = pytest.mark.django_db
LATER = today_in_india() + timedelta(730)


@pytest.fixture
def dealer():
    contents = book(
        loan("GOI", 900, type="bond"),
        loan("A", 300, type="bond", rating="AAA"),
        counterparties=[Counterparty("GOI", kind="central_government"), Counterparty("A"), Counterparty("B", "Bank")],
        derivatives=[Derivative("T1", "B", "interest_rate", cr(1000), cr(100), LATER, netting_set="ISDA")],
    )
    return make_lender(contents, rulebook="spd")


def checked(client, kind, /, **fields):
    sent = {"items": f"i1:{kind}", **{f"i1-{name}": value for name, value in fields.items()}}
    return client.post("/check/", sent, follow=True)


def test_a_dealer_checks_and_holds_a_swap_inside_its_set_and_a_repo(dealer):
    officer = client_as(make_user("asha", "credit", dealer))
    assert [each["value"] for each in officer.get("/suggest/netting-sets/?q=bank").json()["results"]] == ["ISDA"]
    swap = {"kind": "interest_rate", "notional": "1000 cr", "mtm": "-50 cr", "maturity": LATER, "netting_set": "ISDA"}
    answer = checked(officer, "derivative", counterparty_id="B", leverage=1, exchanges=1, **swap)
    # Net 50 of 100 positive, and add-ons of 20: 50 + 20 x (0.4 + 0.6 / 2).
    assert answer.context["answer"]["claims"][0]["exposure"] == cr(64)
    assert "with the rest of ISDA" in answer.text
    assert officer.post(answer.request["PATH_INFO"], {"action": "hold", "reference": "S1"}).url.startswith("/holds/")
    repo = {"side": "lend", "cash": "100 cr", "security_value": "100 cr", "security_class": "sovereign"}
    answer = checked(
        officer, "repo", counterparty_id="B", security_id="GS", security_maturity=LATER, remargin_days=1, **repo
    )
    # The booked swap's 110, the held one's 10 as if alone, and a haircut of 2%.
    assert answer.context["answer"]["ceilings"][0]["after"] == cr(122)
    assert officer.post(answer.request["PATH_INFO"], {"action": "hold", "reference": "R1"}).url.startswith("/holds/")


def test_a_dealer_sees_every_rule_is_asked_what_they_turn_on_and_never_of_infrastructure(dealer):
    risk = client_as(make_user("ravi", "risk", dealer))
    monitored = text(risk.get("/monitored/"))
    rules = settings_of(dealer).load_rulebook().on(today_in_india()).under("portfolio")
    assert [rule.key for rule in rules if rule.value.title not in monitored] == []
    unfolded = next(risk.get("/check/").context["forms"][0].fieldsets())["fields"]
    assert {"rating", "unlisted", "capital_instrument"} <= {field.name for field in unfolded}
    refused = checked(risk, "facility", counterparty_id="A", amount="1 cr", type="bond")
    assert "It is forbidden: No unrated non-government paper" in refused.text
    pages = ["dashboard/", "positions/", "counterparties/A/", "counterparties/A/?tab=working", "check/", "limits/"]
    pages += ["facilities/", "add/facilities/", "change/facilities/F2/", "exemptions/", "rulebook/"]
    assert [url for url in pages if "infrastructure" in risk.get(f"/{url}").text.lower()] == []


def test_only_a_user_with_both_books_can_switch_and_a_members_user_sees_nothing_of_another():
    parent = make_lender(book(loan("P", 150), counterparties=[Counterparty("P", "Acme", pan="AAACZ1234K")]), "Parent")
    theirs = [Counterparty("C", "Acme Secret Mills", pan="AAACZ1234K")]
    member = make_lender(book(loan("C", 120, "SECRET-1"), counterparties=theirs), "Member")
    whole = consolidate(operator(), parent, [member])
    edit(whole, None, capital(1200))
    catch_up(whole)

    officer = client_as(make_user("asha", "credit", parent))
    answer = checked(officer, "facility", counterparty_id="P", amount="31 cr", type="term_loan")
    assert "Acme, consolidated would be ₹1\N{NO-BREAK SPACE}crore over" in answer.text
    shown = [answer, *map(officer.get, ("/counterparties/P/", "/facilities/", "/search/?q=acme", "/breaches/"))]
    assert not any("secret" in each.text.lower() or 'value="consolidated"' in each.text for each in shown)
    assert officer.post("/lender/basis/", {"basis": "consolidated"}).status_code == 404

    head = client_as(make_user("ravi", "risk", parent, member, whole))
    head.post("/lender/", {"lender": member.pk})
    assert 'value="consolidated"' in head.get("/positions/").text
    both = head.post("/lender/basis/", {"basis": "consolidated", "page": "/facilities/SECRET-1/"}, follow=True)
    assert (both.request["PATH_INFO"], len(both.context["listing"].table.page)) == ("/facilities/", 2)
    head.post("/lender/basis/", {"basis": "solo"})
    assert head.session["lender"] == member.pk
