"""The sample has Tier 1 of 1,000 crore: A 200 and B 100 are group G, and C has 260 against a limit of 250."""

import re
from datetime import timedelta

from breaches.models import Breach
from norms.book.rows import Limit
from notation.dates import today_in_india
from notation.printing import long_date
from outlook.queries.movement import last_month_end
from tests.support.books import book, cr, edit, load, loan, make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text

SOON = today_in_india() + timedelta(9)


def test_the_briefing_says_what_changed_and_what_is_coming(lender, board):
    assert "No known expiry or change of rule puts anything over" in text(board.get("/dashboard/briefing/"))
    edit(lender, None, loan("B", 10, "F8"))
    edit(lender, None, loan("A", 70, "F9", cover="central_guarantee", cover_until=SOON))
    shown = text(board.get("/dashboard/briefing/"))
    assert "Bhima Cement Within Mainly lending -10.00" in shown
    assert "Arka Steel Government of India guarantee on F9 ends Breach" in shown
    assert "Tier 1 can fall by ₹200 crore (20.0%) before Arka Steel goes over RBI's limit." in shown
    assert "Breach 270.00 250.00 20.00" in text(board.get("/outlook/"))
    assert "Lending -10.00" in text(board.get("/groups/G/?tab=what-changed"))
    assert "-100000000.00" in board.get("/changes/?export=csv").content.decode()


def test_what_if_answers_and_refuses(board):
    assert "2 would be in breach, 1 of them new" in text(board.get("/outlook/?tab=what-if&capital_percent=-25"))
    assert "There is no borrower or group Z" in text(board.get("/outlook/?tab=what-if&merging=G&merging_with=Z"))
    assert "Enter a number" in text(board.get("/outlook/?tab=what-if&capital_percent=NaN"))


def test_a_date_with_no_limits_cannot_be_compared(board):
    assert "No rule of nbfc-ml is in force" in text(board.get("/changes/?since=2020-01-01"))
    assert "Choose a date" in text(board.get("/counterparties/A/?tab=what-changed&since=2190-01-01"))


def test_the_api_gives_the_same(lender):
    edit(lender, None, loan("A", 70, "F9", cover="central_guarantee", cover_until=SOON))
    edit(lender, None, loan("B", 10, "F8"))
    api = api_as(make_user("system", "board", lender))

    def first(route):
        return api.get(f"/api/v1/{route}").json()["results"][0]

    assert first("calendar/").items() >= {"day": str(SOON), "id": "A", "excess": "200000000.00"}.items()
    assert first("cushion/").items() >= {"id": "A", "fall": "2000000000.00"}.items()
    assert first("what-if/?merging=G&merging_with=C").items() >= {"id": "G + C", "excess": "1700000000.00"}.items()
    assert first("movements/?since=2025-04-01&group=G")["lending"] == "-100000000.00"
    assert api.get("/api/v1/movements/?since=2025-04-01&party=Z").status_code == 404


def after_a_monthly_upload(owed):
    """A owed 200 crore two month-ends ago. RBI allows it 250, and the Board 220."""
    last, limits = last_month_end(today_in_india()), [Limit("policy", "party", "A", amount=cr(220))]
    lender = make_lender(book(loan("A", 200), limits=limits), as_of=last_month_end(last))
    load(lender, book(loan("A", owed), limits=limits), last)
    return client_as(make_user("dev", "board", lender)), last


def test_what_changed_compares_with_the_previous_upload_under_both_limits(db):
    director, last = after_a_monthly_upload(260)
    assert f"Balances as on {long_date(last)}." in text(director.get("/dashboard/"))
    assert "overdue" not in text(director.get("/dashboard/"))
    assert "A Breach Mainly lending -60.00 -60.00" in text(director.get("/dashboard/briefing/"))
    assert "-10.00 was 50.00 -40.00 was 20.00" in text(director.get("/changes/"))
    assert "-35.00 today -10.00 -40.00 today -40.00" in text(director.get("/outlook/?tab=what-if&capital_percent=-10"))
    headings = director.get("/changes/?export=csv").content.decode("utf-8-sig")
    assert headings.startswith("Scope,Id,Party or group,Status,Headroom then (₹),Lending (₹)")


def test_one_excess_reads_the_same_on_every_page(db):
    director, _ = after_a_monthly_upload("269.341")
    today, breach = today_in_india(), Breach.objects.get(source="rule").pk
    for page in (
        *("dashboard/", "positions/", "counterparties/A/", "counterparties/A/?tab=what-changed", "changes/"),
        *(
            "breaches/",
            f"breaches/{breach}/",
            "outlook/?tab=what-if&fully_drawn=on",
            f"reports/board-pack/?as_of={today}",
        ),
    ):
        assert set(re.findall(r"(?<![\d.])19\.3\d", text(director.get(f"/{page}")))) == {"19.35"}, page
