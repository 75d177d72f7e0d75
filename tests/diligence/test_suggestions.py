"""On the sample: A (200) and B (100) are group G, C has 260, D 10.30, and a group may have 400."""

import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.access import Actor, operator
from controls.approvals import reject
from controls.models import AuditEntry, User
from diligence.models import Parentage, Search, Suggestion
from diligence.operations.doubts import open_doubts
from diligence.operations.searching import search, search_if_due
from diligence.operations.sources import ask_for_search
from diligence.queries.suggestions import suggestions_of
from groups.models import CounterpartyVersion, LinkVersion
from norms.book.rows import Associate, Counterparty, Link
from notation.dates import today_in_india
from sanctions.operations.checks import run_check
from tests.support.books import book, cr, edit, loan, make_lender, proposal
from tests.support.houses import approve_latest, confirmed, members, previewed, votes
from tests.support.people import api_as, client_as, make_user
from tests.support.processes import eventually
from tests.support.reading import submit, text
from tests.support.sample import sample_lender


def share(lender, person, *parties):
    for party in parties:
        edit(lender, None, Associate(party, "director", f"Person {person}", str(person)))
    search(lender)


def amend(lender, id_, **columns):
    old = CounterpartyVersion.objects.on(lender, today_in_india()).get(ref=id_).row
    edit(lender, old, old._replace(**columns))


def states(lender):
    return [(each.one + each.other, each.state) for each in suggestions_of(lender)]


def address(action=""):
    return f"/suggestions/{Suggestion.objects.get().pk}/{action}"


def rebut(client, shown=None):
    seen = (shown or client.get(address())).context["form"]["seen"].value()
    return client.post(address("rebut/"), {"reason": "An independent director", "seen": seen}, follow=True)


def test_the_list_is_in_order_of_headroom_lost_and_changes_no_group(lender, risk):
    share(lender, 1, "A", "D")
    share(lender, 2, "B", "C")
    found = [(each.one, each.other, each.lost, each.headroom, each.status) for each in suggestions_of(lender)]
    assert found == [("B", "C", cr(260), cr(-160), "breach"), ("A", "D", cr("10.3"), cr("89.7"), "within")]
    assert members(lender) == {"G": "AB"}
    check = run_check(Actor(User.objects.get(username="risk")), lender, proposal("A", 10))
    assert "Bhima Cement and Chenab Power Person 2 (2) is a director of both." in text(risk.get("/suggestions/"))
    for url in ("/doubts/", "/work/", "/counterparties/C/", "/groups/G/", f"/checks/{check.pk}/"):
        assert "If Bhima Cement and Chenab Power are one group" in text(risk.get(url))
    assert "Person 2" in risk.get("/suggestions/?export=csv").content.decode()


def test_a_rebutted_one_returns_only_on_new_evidence(lender, risk):
    share(lender, 1, "B", "C")
    assert "are recorded as not connected" in text(rebut(risk))
    assert AuditEntry.objects.filter(action="suggestion.rebutted", reason="An independent director").exists()
    # The same evidence, gone and come again, is not new.
    edit(lender, Associate("C", "director", "Person 1", "1"), None)
    search(lender)
    assert states(lender) == []
    share(lender, 1, "C")
    assert states(lender) == [("BC", "rebutted")]
    share(lender, 2, "B", "C")
    assert states(lender) == [("BC", "open")]
    assert "of both. Person 2 (2) is a director of both. New since that decision" in text(risk.get(address()))


def test_evidence_that_was_not_shown_cannot_be_rebutted(lender, risk):
    share(lender, 1, "B", "C")
    shown = risk.get(address())
    share(lender, 2, "B", "C")
    again = rebut(risk, shown)
    assert "The evidence has changed" in text(again)
    assert states(lender) == [("BC", "open")]
    rebut(risk, again)
    assert states(lender) == [("BC", "rebutted")]


def test_confirming_waits_for_a_second_person_and_reopens_if_they_refuse(lender, risk, risk2):
    share(lender, 1, "B", "C")
    assert "It opens 1 breach: G" in text(previewed(risk, address("confirm/")))
    confirmed(risk, address("confirm/"))
    search(lender)
    assert states(lender) == [("BC", "waiting")]
    assert "dealt with this suggestion already" in text(confirmed(risk2, address("confirm/")))
    reject(Actor(User.objects.get(username="risk2")), lender.approvals.first(), "Not shown")
    assert states(lender) == [("BC", "open")]
    confirmed(risk, address("confirm/"), way="control:B")
    approve_latest(lender)
    assert (members(lender), states(lender)) == ({"G": "ABC"}, [("BC", "decided")])
    search(lender)
    assert states(lender) == []


def test_a_new_group_takes_in_the_groups_of_both(lender, risk, risk2):
    edit(lender, None, votes("D", "C", 100))
    share(lender, 1, "B", "C")
    assert "Name the group" in text(previewed(risk, address("confirm/"), way="new_group"))
    confirmed(risk, address("confirm/"), way="new_group", group="House")
    approve_latest(lender)
    assert members(lender) == {"G": "AB", "House": "ABCD"}


def test_one_marked_as_suspected_warns_a_check_until_it_is_rebutted(lender, risk, risk2):
    def warned():
        check = run_check(Actor(User.objects.get(username="risk")), lender, proposal("B", 10))
        return "If the suspected link (Bhima Cement controls Chenab Power)" in text(risk.get(f"/checks/{check.pk}/"))

    share(lender, 1, "B", "C")
    confirmed(risk, address("confirm/"), way="control:B", suspected="on")
    approve_latest(lender)
    search(lender)
    assert (warned(), members(lender), states(lender)) == (True, {"G": "AB"}, [("BC", "open")])
    assert "until a different risk user approves" in text(rebut(risk))
    approve_latest(lender)
    search(lender)
    assert (warned(), states(lender)) == (False, [("BC", "rebutted")])


def test_confirming_a_suspected_link_changes_that_link(lender, risk, risk2):
    edit(lender, None, Link("C", "depends_on", "A", status="suspected"))
    search(lender)
    confirmed(risk, address("confirm/"))
    approve_latest(lender)
    assert [each.status for each in LinkVersion.objects.on(lender, today_in_india()).filter(from_id="C")] == [
        "confirmed"
    ]


def test_a_duplicate_is_merged_through_the_api(lender, risk2):
    amend(lender, "D", name="Arka Steels Limited")
    search(lender)
    api = api_as(make_user("ravi", "risk", lender))
    [found] = api.get("/api/v1/suggestions/?counterparty_id=D").json()["results"]
    # All 200 crore of A's would come under the Board's limit for D.
    assert (found["kind"], found["headroom_lost"]) == ("duplicate", "2000000000.00")
    url = f"/api/v1/suggestions/{found['id']}/"
    assert list(api.get(url).json()["ways"]) == ["keep:A", "keep:D"]
    assert "keep:A" in api.post(f"{url}confirm/", {"way": "merge", "reason": "One firm"}).json()["errors"]["way"][0]
    assert api.post(f"{url}confirm/", {"way": "keep:A", "reason": "One firm"}).status_code == 202
    assert api.post(f"{url}rebut/", {"reason": "Two firms"}).status_code == 409
    approve_latest(lender)
    assert members(lender, "party")["A"] == "AD"
    assert api.get("/api/v1/suggestions/?state=shut").status_code == 400


def test_a_worker_searches_after_a_change_once_it_has_rested(lender):
    def searched():
        before = Search.objects.values_list("read_at").first()
        search_if_due(lender)
        return Search.objects.values_list("read_at").first() != before

    assert searched()
    Search.objects.update(rests_until=None)
    assert not searched()
    edit(lender, None, votes("A", "C", 26))
    Search.objects.update(rests_until="2150-01-01T00:00Z")
    assert not searched()
    Search.objects.update(rests_until=None)
    assert searched()
    ask_for_search(operator(), lender)
    assert searched()
    search_if_due(make_lender(name="No Capital Yet"))


def test_a_real_worker_searches_when_asked(worker):
    lender = sample_lender()
    edit(lender, None, votes("A", "C", 26))
    ask_for_search(operator(), lender)
    eventually(lambda: states(lender) == [("AC", "open")])


LEIS = {letter: f"{letter * 18}00" for letter in "ABCDX"}
HEADINGS = (
    "Relationship.StartNode.NodeID,Relationship.StartNode.NodeIDType,Relationship.EndNode.NodeID,"
    "Relationship.RelationshipType,Relationship.RelationshipStatus,Registration.RegistrationStatus\n"
)


def relationship(child, parent, kind="IS_DIRECTLY_CONSOLIDATED_BY", status="ACTIVE", registration="PUBLISHED"):
    return f"{LEIS.get(child, child)},LEI,{LEIS[parent]},{kind},{status},{registration}\n"


def upload(client, content):
    return submit(client.get("/suggestions/gleif/"), file=SimpleUploadedFile("rr.csv", content))


def test_gleif_gives_parents_on_the_books_and_sisters_under_one_that_is_not(lender, risk):
    for id_ in "ABC":
        amend(lender, id_, lei=LEIS[id_])
    rows = [
        relationship("C", "B"),
        *(relationship(child, "X", "IS_ULTIMATELY_CONSOLIDATED_BY") for child in "CD"),
        relationship("D", "A", status="INACTIVE"),
        relationship("D", "A", registration="ANNULLED"),
        relationship("D", "B", "IS_FUND-MANAGED_BY"),
    ]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("rr.csv", HEADINGS + "".join(rows))
    assert "Relationships read: 3. Borrowers with a parent in it: 1." in text(upload(risk, packed.getvalue()))
    amend(lender, "D", lei=LEIS["D"])
    search(lender)
    assert [(each.one + each.other, each.link, each.evidence) for each in suggestions_of(lender)] == [
        ("BC", Link("B", "control", "C"), ["GLEIF gives Bhima Cement as the direct parent of Chenab Power."]),
        ("CD", None, [f"GLEIF gives both the same parent, LEI {LEIS['X']}."]),
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("LEI,Entity.LegalName\nX,Y\n", "it lacks Relationship.StartNode.NodeID"),
        (HEADINGS.partition(",")[2], "it lacks Relationship.StartNode.NodeID."),
        (HEADINGS, "no parent relationship"),
        (HEADINGS + relationship("C", "B") + relationship("3.358E+19", "B"), "row 3, column Relationship.StartNode"),
        (HEADINGS + relationship("C", "B", status="DORMANT"), "must be ACTIVE"),
        (HEADINGS + relationship("C", "B") + relationship("D", "B")[:50], "cut off"),
    ],
)
def test_a_bad_gleif_file_is_refused_and_the_last_one_stays(lender, risk, content, words):
    good = SimpleUploadedFile("rr.csv", (HEADINGS + relationship("A", "X")).encode("utf-16"))
    api = api_as(make_user("ravi", "risk", lender))
    assert api.post("/api/v1/suggestions/gleif/", {"file": good}, format="multipart").json()["relationships"] == 1
    assert words in text(upload(risk, content.encode()))
    assert list(Parentage.objects.values_list("child", flat=True)) == [LEIS["A"]]


def test_three_that_fit_pair_by_pair_are_shown_to_breach_together(db):
    parties = [Counterparty(id_, id_) for id_ in "ABC"]
    lender = make_lender(book(*(loan(id_, 150) for id_ in "ABC"), counterparties=parties))
    share(lender, 1, "A", "B")
    share(lender, 2, "B", "C")
    found = suggestions_of(lender)
    assert {(each.status, each.circle_status, each.circle_exposure) for each in found} == {
        ("within", "breach", cr(450))
    }
    risk = client_as(make_user("risk", "risk", lender))
    assert "Within A breach if the linked suggestions are true too" in text(risk.get("/suggestions/"))
    assert "Related suggestions" in text(risk.get(f"/suggestions/{found[0].pk}/"))
    api_as(User.objects.get()).post(f"/api/v1/suggestions/{found[0].pk}/rebut/", {"reason": "Independent"})
    search_if_due(lender)
    assert [each.circle for each in suggestions_of(lender)] == [[], []]


@pytest.mark.parametrize(("second", "chains"), [(("B", "C"), 1), (("C", "B"), 0)], ids=["tiers", "joint venture"])
def test_a_chain_of_holdings_is_a_doubt_unless_it_runs_through_a_joint_venture(db, second, chains):
    """Each owes 150, and a group may have 400. If A and C each hold half of B, no group could have all three."""
    links = [votes(holder, held, 50) for holder, held in (("A", "B"), second)]
    # A small holder of C does not make it a joint venture.
    links.append(votes("D", "C", 1))
    parties = [Counterparty(id_, id_) for id_ in "ABCD"]
    search(lender := make_lender(book(*(loan(id_, 150) for id_ in "ABC"), counterparties=parties, links=links)))
    found = [each for each in open_doubts(lender) if each.material]
    assert [(each.parties, each.evidence.count("50%")) for each in found] == [(("A", "B", "C"), 2)] * chains
