"""On the sample: A (200) and B (100) are group G, C has 260, and a group may have 400."""

from datetime import date, timedelta

import pytest

from breaches.models import Breach
from controls.access import Actor
from controls.models import User
from groups.models import AssociateVersion, CounterpartyVersion
from norms.book.rows import Counterparty, Link
from notation.dates import today_in_india
from sanctions.operations.holds import place_hold
from tests.support.books import book, edit, load, loan, make_lender, proposal
from tests.support.houses import approve_latest, confirmed, members, previewed, votes
from tests.support.people import api_as, client_as, make_user
from tests.support.reading import text

TODAY = today_in_india()
EARLIER = date(2025, 6, 1)


def link(one="A", other="C", kind="votes", percent="60", **more):
    return {"from_id": one, "kind": kind, "to_id": other, "percent": percent, "status": "confirmed", **more}


def test_a_preview_shows_the_groups_that_merge_with_the_breach_and_the_hold(lender, risk):
    edit(lender, None, votes("C", "D", 100))
    place_hold(Actor(User.objects.get(username="risk")), lender, proposal("B", 10), "APP-7")
    shown = text(previewed(risk, "/add/links/", **link()))
    # D's trades count for 10.30 crore.
    assert (
        "Merge G 2 members, ₹300 crore Chenab Power group 2 members, ₹270.30 crore G 4 members, ₹570.30 crore" in shown
    )
    assert "It opens 1 breach: G" in shown
    assert "APP-7" in shown
    assert members(lender) == {"G": "AB", "auto:C": "CD"}


def test_ending_a_link_splits_the_group_from_that_day(lender, risk, risk2):
    for row in (votes("A", "C", 60, start=EARLIER), votes("C", "D", 100, start=EARLIER)):
        edit(lender, None, row)
    url = f"/end/links/A|votes|C|{EARLIER}/"
    shown = text(previewed(risk, url))
    assert "Split G 4 members" in shown
    assert "It closes 1 breach: G" in shown
    confirmed(risk, url)
    approve_latest(lender)
    assert members(lender) == {"G": "AB", "auto:C": "CD"}
    assert members(lender, day=TODAY - timedelta(1)) == {"G": "ABCD"}


def test_a_suspected_link_is_confirmed_and_then_rebutted_with_its_reason(lender, risk, risk2):
    edit(lender, None, Link("A", "control", "C", status="suspected", start=EARLIER))
    address = f"links/A|control|C|{EARLIER}/"
    confirmed(risk, f"/confirm/{address}", why="Board minutes")
    assert members(lender) == {"G": "AB"}
    approve_latest(lender)
    assert members(lender) == {"G": "ABC"}
    assert "already marked “Confirmed”" in text(previewed(risk, f"/confirm/{address}"))
    confirmed(risk, f"/rebut/{address}", why="The agreement lapsed")
    approve_latest(lender)
    assert members(lender) == {"G": "AB"}
    assert "Arka Steel Controls Chenab Power Not connected 1 Jun 2025 The agreement lapsed" in text(risk.get("/links/"))
    assert "Board minutes" in text(risk.get(f"/{address}?tab=history"))


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        (link("A", "A"), "to_id", "no link to itself"),
        (link("B", "Chenab Power"), "percent", "takes the votes in C to 105%"),
        (link(percent=""), "percent", "needed for votes"),
        (link(kind="control"), "percent", "Only votes"),
        (link("A", "Nobody"), "to_id", "no borrower"),
        (link("A", "A2"), "to_id", "the same borrower"),
    ],
)
def test_a_link_that_cannot_be_is_refused_beside_its_field(lender, risk, fields, field, words):
    edit(lender, None, votes("D", "C", 45, start=TODAY + timedelta(90)))
    edit(lender, None, Counterparty("A2", "Arka Steels", merged_into="A"))
    assert words in previewed(risk, "/add/links/", **fields).context["form"].errors[field][0]


def test_a_merge_outlasts_the_next_load_and_can_be_undone(db):
    contents = book(loan("A", 150), loan("Z", 150), counterparties=[Counterparty(id_, f"Arka {id_}") for id_ in "AZ"])
    lender = make_lender(contents, as_of=EARLIER)
    risk = client_as(make_user("risk", "risk", lender))
    make_user("risk2", "risk", lender)
    assert "It opens 1 breach: Arka Z" in text(previewed(risk, "/merge/A/", merged_into="Z"))
    confirmed(risk, "/merge/A/", merged_into="Z", effective=EARLIER + timedelta(9))
    approve_latest(lender)
    load(lender, contents, TODAY - timedelta(5))
    assert members(lender, "party") == {"Z": "AZ"}
    assert "Undo the merge" in text(risk.get("/counterparties/Z/?tab=connections"))
    confirmed(risk, "/unmerge/A/")
    approve_latest(lender)
    assert members(lender, "party") == {"A": "A", "Z": "Z"}
    assert list(Breach.objects.values_list("opened_on", "closed_on")) == [(EARLIER + timedelta(9), TODAY)]


def test_a_bank_is_not_merged_into_a_company(lender, risk):
    bank = CounterpartyVersion.objects.on(lender, TODAY).get(ref="D").row
    edit(lender, bank, bank._replace(kind="bank"))
    assert "Kind disagrees with that of A" in text(previewed(risk, "/merge/D/", merged_into="A"))


def test_a_named_group_keeps_its_name_and_its_open_breach_under_a_new_head(db):
    parties = [Counterparty(id_, id_) for id_ in "ABH"]
    contents = book(loan("A", 240), loan("B", 240), counterparties=parties, links=[votes("A", "B", 60)])
    lender = make_lender(contents, as_of=EARLIER)
    risk = client_as(make_user("risk", "risk", lender))
    risk.post("/name/groups/auto:A/", {"name": "House of Arka"})
    edit(lender, None, votes("H", "A", 51))
    assert members(lender) == {"auto:H": "ABH"}
    assert "House of Arka" in text(risk.get("/groups/auto:A/", follow=True))
    assert list(Breach.objects.filter(voided_at=None).values_list("opened_on", "closed_on")) == [(EARLIER, None)]


def test_an_associate_is_added_at_once_and_shown_on_its_party(lender, risk):
    made = confirmed(risk, "/add/associates/", counterparty_id="A", role="director", name="Sample One", identifier="7")
    assert "Sample One, director of Arka Steel" in text(made)
    assert "Sample One Director 7" in text(risk.get("/counterparties/A/?tab=connections"))
    assert "Sample One 7 Director Arka Steel" in text(risk.get("/associates/?q=7"))
    confirmed(risk, f"/end{made.wsgi_request.get_full_path()}")
    assert not AssociateVersion.objects.on(lender, TODAY).exists()


def test_the_api_says_why_a_member_is_in(lender):
    edit(lender, None, votes("A", "C", 30, start=EARLIER, reason="Annual return"))
    edit(lender, None, votes("B", "C", 21, start=EARLIER))
    edit(lender, None, votes("A", "B", 51, start=EARLIER))
    api = api_as(make_user("asha", "credit", lender))
    assert api.get("/api/v1/groups/G/?member=C").json()["why"] == [
        {"text": "Arka Steel is a declared member.", "evidence": ["No evidence is recorded"]},
        {
            "text": "Arka Steel has 51% of the votes in Chenab Power, "
            "counting those of the companies that it controls.",
            "evidence": [
                "Arka Steel, 30%: Annual return, from 1 June 2025",
                "Bhima Cement, 21%: No evidence is recorded, from 1 June 2025",
            ],
        },
    ]
    assert api.get("/api/v1/groups/G/?member=D").status_code == 404


def test_a_stake_that_falls_to_half_is_no_longer_control(lender, risk, risk2):
    edit(lender, None, votes("A", "C", 60, start=EARLIER))
    confirmed(risk, f"/change/links/A|votes|C|{EARLIER}/", percent="50")
    approve_latest(lender)
    assert (members(lender, day=EARLIER), members(lender)) == ({"G": "ABC"}, {"G": "AB"})
