"""In the upper layer, a confirmed link is rebutted only with the reference of RBI's acceptance."""

import pytest

from controls.errors import Invalid
from groups.models import LinkVersion
from norms.book.rows import Link
from tests.support.books import book, edit, loan, make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.story import Story, ago, tier1
from tests.support.story import loan as loan_row

pytestmark = pytest.mark.django_db


def lender_with(status, rulebook="nbfc-ul"):
    links = [Link("A", "control", "B", status=status)]
    return make_lender(book(loan("A", 1), loan("B", 1), links=links), rulebook=rulebook)


def the_link():
    return LinkVersion.objects.known().latest("valid_from")


@pytest.mark.parametrize(
    ("rulebook", "status", "reference"),
    [("nbfc-ul", "confirmed", "DOS/1"), ("nbfc-ul", "suspected", ""), ("nbfc-ml", "confirmed", "")],
)
def test_it_can_be_rebutted(rulebook, status, reference):
    lender = lender_with(status, rulebook)
    edit(lender, old := the_link().row, old._replace(status="rebutted", rbi_reference=reference), source="main")
    edit(lender, old := the_link().row, old._replace(reason="It stands rebutted"), source="main")
    assert (the_link().status, the_link().rbi_reference) == ("rebutted", reference)


def test_every_way_by_hand_asks_for_the_reference():
    lender = lender_with("confirmed")
    user, link = make_user("ravi", "risk", lender), the_link()
    with pytest.raises(Invalid, match="RBI's acceptance"):
        edit(lender, link.row, link.row._replace(status="rebutted", rbi_reference=" "), source="main")
    [listed] = (api := api_as(user)).get("/api/v1/links/").json()["results"]
    refused = api.patch(f"/api/v1/links/{listed['id']}/", {"status": "rebutted", "reason": "Separate boards"})
    assert list(refused.json()["errors"]) == ["rbi_reference"]
    url, typed = f"/rebut/links/{link.ref}/?source=main", {"effective": ago(0), "why": "Separate boards"}
    assert list(client_as(user).post(url, typed).context["form"].errors) == ["rbi_reference"]
    assert "seal" in client_as(user).post(url, typed | {"rbi_reference": "DOS/1"}).context


@pytest.mark.parametrize("dated", [{}, {"from": ago(2)}], ids=["the same row", "a new row in its place"])
def test_a_file_needs_it_too(tmp_path, dated):
    def tables(**columns):
        link = {"from_id": "A", "kind": "control", "to_id": "B"} | columns
        return {"facilities": [loan_row(id_, id_, 1) for id_ in "AB"], "links": [link]}

    story = Story(tmp_path)
    story.load(9, "--rulebook", "nbfc-ul", capital=tier1(1000), **tables(status="confirmed"))
    folder = story.written(tables(status="rebutted", **dated))
    assert "rbi_reference" in story.run("import", folder, "--as-of", ago(2), "--yes", code=2)
    story.load(2, "--yes", **tables(status="rebutted", rbi_reference="DOS/1", **dated))
    assert (the_link().status, the_link().rbi_reference) == ("rebutted", "DOS/1")
    story.load(1, "--yes", **tables(status="rebutted", **dated))
    story.load(0, "--yes", **tables(status="confirmed", **dated))
    assert "RBI's acceptance" in story.run("loads", "reverse", story.last_load, code=2)


def test_making_it_suspected_first_does_not_get_round_it():
    lender = lender_with("confirmed")
    for changed in ({"status": "suspected"}, {"reason": "Looked at again"}):
        edit(lender, old := the_link().row, old._replace(**changed), source="main")
    with pytest.raises(Invalid, match="RBI's acceptance"):
        edit(lender, old := the_link().row, old._replace(status="rebutted"), source="main")
    edit(lender, old, old._replace(status="rebutted", rbi_reference="DOS/1"), source="main")


def test_nor_does_it_in_files_unless_the_confirmed_link_had_ended(story):
    def links(status, to_id="B"):
        return {"links": [{"from_id": "A", "kind": "control", "to_id": to_id, "status": status}]}

    loans = [loan_row(id_, id_, 1) for id_ in "ABC"]
    story.load(9, "--rulebook", "nbfc-ul", capital=tier1(1000), facilities=loans, **links("confirmed"))
    story.load(7, "--yes", **links("suspected"))
    assert "rbi_reference" in story.run("import", story.written(links("rebutted")), "--as-of", ago(5), "--yes", code=2)
    story.load(5, "--yes", **links("suspected", "C"))
    story.load(3, "--yes", **links("suspected"))
    story.load(1, "--yes", **links("rebutted"))
