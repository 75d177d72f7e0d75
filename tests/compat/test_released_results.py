"""The release took and gave plain lists, and a program may still treat them so."""

import json
import pickle
from dataclasses import replace
from datetime import date

import pytest

from norms.assessment import assess
from norms.book.rows import Limit
from norms.rulebook.files import load_rulebook
from norms.serialise import assessment_json
from tests.support.books import book, capital, cr, loan

RULEBOOK, DAY = load_rulebook("nbfc-ml"), date(2026, 9, 30)


@pytest.fixture
def result():
    """Tier 1 is 1,000 crore, so A is over its limit of 250."""
    loans = loan("A", 251, sector="steel"), loan("B", 10), loan("C", 20, sector="steel")
    return assess(book(*loans, limits=[Limit("policy", "sector", "steel", amount=cr(500))]), RULEBOOK, DAY)


@pytest.mark.parametrize("name", ["positions", "portfolio"])
def test_the_results_are_lists_before_and_after_pickling(result, name):
    copied, rows = getattr(pickle.loads(pickle.dumps(result)), name), getattr(result, name)
    assert type(rows) is type(copied) is list
    assert len(json.loads(json.dumps(rows + copied, default=str))) == 2 * len(rows) > 0


def test_a_sort_in_place_is_kept_and_printed(result):
    by_id = {each["id"]: each for each in assessment_json(result)["positions"]}
    result.positions.sort(key=lambda each: each.sums.exposure)
    assert assessment_json(result)["positions"] == [by_id[id_] for id_ in "BCA"]


def test_an_assessment_can_be_cut_down_to_some_positions(result):
    assert result.has_breach
    rest = replace(result, positions=result.positions[1:])
    assert [each["id"] for each in assessment_json(rest)["positions"]] == ["C", "B"]
    assert result.has_breach
    assert not rest.has_breach


def test_the_lines_of_a_capital_snapshot_may_be_a_list():
    snapshot = capital(400)
    given = book(loan("A", 70), capital=[snapshot._replace(lines=list(snapshot.lines))])
    assert assess(given, RULEBOOK, DAY).positions[0].headroom == cr(30)
