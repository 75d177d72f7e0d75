import pytest

from tests.support.people import client_as, make_user
from tests.support.sample import sample_lender
from ui import menu
from ui.declarations import Entry, declared


def menu_at(roles, url):
    return menu.menu(client_as(make_user("asha", roles, sample_lender())).get(url, follow=True).wsgi_request)


@pytest.mark.parametrize(
    ("roles", "first"),
    [
        ("risk", "/work/"),
        ("credit", "/check/"),
        ("board", "/dashboard/"),
        ("auditor", "/audit/"),
        ("admin", "/users/"),
        ("risk credit board auditor admin", "/work/"),
    ],
)
def test_each_role_has_at_most_eight_lines_and_starts_on_the_first(db, roles, first):
    lines = menu_at(roles, "/").lines
    assert len(lines) <= 8
    assert (lines[0].url, lines[0].current) == (first, True)


def test_a_sections_pages_are_tabs(db):
    shown = menu_at("risk", "/breaches/")
    assert [line.label for line in shown.lines if line.current] == ["Exposure"]
    assert shown.tabs[0].label == "Dashboard"
    assert [tab.label for tab in shown.tabs if tab.current] == ["Breaches"]


@pytest.mark.parametrize(("url", "asked"), [("/breaches/", 1), ("/capital/", 0)])
def test_a_condition_hides_a_tab_and_is_asked_only_in_its_own_section(db, monkeypatch, url, asked):
    calls = []
    entries = (*declared("navigation"), Entry("Hidden", "search", "Exposure", 99, when=calls.append))
    request = client_as(make_user("asha", "risk", sample_lender())).get(url).wsgi_request
    monkeypatch.setattr(menu, "declared", lambda name: entries)
    assert "Hidden" not in [tab.label for tab in menu.menu(request).tabs]
    assert len(calls) == asked
