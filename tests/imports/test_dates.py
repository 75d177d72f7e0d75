"""A file under the wrong date hides the files that follow it."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from controls.models import Lender
from imports.models import Upload
from tests.imports.files import HEADINGS
from tests.support.people import client_as, make_user
from tests.support.reading import text
from tests.support.story import ago, loan, tier1


def titled(days_ago, amount):
    return f"Loans as on {ago(days_ago):%d %b %Y}\n{HEADINGS}F1,A,term_loan,{amount} crore,\n"


@pytest.fixture
def october(story, tmp_path):
    story.load(90, facilities=[loan("F1", "A", 100)], capital=tier1(1000))
    (path := tmp_path / "october.csv").write_text(titled(50, 200))
    return path


@pytest.mark.parametrize("options", [(), ("--yes",)])
def test_a_title_with_another_date_is_asked_about_until_the_date_is_stated(story, october, options):
    assert f"Give --as-of {ago(50)}" in story.run("import", october, *options, code=2)
    assert "A title in the file says" in story.run("import", october, "--as-of", ago(0))


@pytest.mark.parametrize("by", ["command", "api"])
def test_a_load_that_hides_a_newer_book_is_named_and_can_be_given_its_date(story, october, by):
    story.run("import", october, "--as-of", ago(0))
    wrong = story.last_load
    said = story.load(20, facilities=[loan("F1", "A", 269)])
    assert f"already uploaded (no. {wrong}, as on" in said
    assert "today's balances will not change" in said
    if by == "command":
        assert "A breach opens" in story.run("loads", "redate", wrong, "--as-of", ago(50))
    else:
        story.edit(f"imports/{Upload.objects.get(load=wrong).pk}/redate/", {"as_of": ago(50)})
    amounts = [story.get(f"facilities/F1/?as_of={ago(days)}")["outstanding"] for days in (51, 50, 0)]
    assert amounts == ["1000000000.00", "2000000000.00", "2690000000.00"]
    assert f"Reversal of load {wrong}" in story.run("loads", "list")
    assert "reversed already" in story.run("loads", "redate", wrong, "--as-of", ago(49), code=2)


def test_the_page_offers_the_titles_date_and_can_correct_a_stored_one(story, october):
    Lender.objects.update(second_approval=False)
    client = client_as(make_user("asha", "risk", story.lender))
    file = SimpleUploadedFile("october.csv", october.read_bytes())
    page = client.post("/loads/new/", {"file": file, "as_of": ago(0), "source": "main"}).url
    assert f"Use {ago(50):%-d %B %Y}" in text(client.get(page))
    assert "title gives another date" in text(client.post(page, {"action": "submit"}))
    for action in ("use_title", "submit"):
        client.post(page, {"action": action})
    assert story.lender.loads.latest("pk").as_of == ago(50)
    client.post(client.post(page, {"action": "redate", "as_of": ago(49)}).url, {"action": "submit", "confirmed": "on"})
    assert story.get(f"facilities/F1/?as_of={ago(0)}")["valid_from"] == str(ago(49))
