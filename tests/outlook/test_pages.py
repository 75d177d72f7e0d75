"""The sample has Tier 1 of 1,000 crore: A 200 and B 100 are group G, and C has 260 against a limit of 250."""

from datetime import timedelta

from notation.dates import today_in_india
from tests.support.books import edit, loan
from tests.support.people import api_as, make_user
from tests.support.reading import text

SOON = today_in_india() + timedelta(9)


def test_the_briefing_says_what_changed_and_what_is_coming(lender, board):
    assert "Nothing known takes any exposure over a limit" in text(board.get("/dashboard/briefing/"))
    edit(lender, None, loan("B", 10, "F8"))
    edit(lender, None, loan("A", 70, "F9", cover="central_guarantee", cover_until=SOON))
    shown = text(board.get("/dashboard/briefing/"))
    assert "Bhima Cement Mainly lending Within -10.00" in shown
    assert "Arka Steel Government of India guarantee on F9 ends Breach" in shown
    assert "Tier 1 can fall by ₹200 crore (20.0%) before Arka Steel breaches." in shown
    assert "Breach 270.00 250.00 20.00" in text(board.get("/outlook/"))
    assert "Lending -10.00" in text(board.get("/groups/G/?tab=what-changed"))
    assert "-100000000.00" in board.get("/changes/?export=csv").content.decode()


def test_what_if_answers_and_refuses(board):
    assert "2 would be in breach, 1 of them new" in text(board.get("/outlook/?tab=what-if&capital_percent=-25"))
    assert "There is no group or party Z" in text(board.get("/outlook/?tab=what-if&merging=G&merging_with=Z"))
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
