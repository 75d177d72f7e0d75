"""The sample lender and its people, for tests of any app."""

import pytest

from controls.access import Actor
from tests.support.people import api_as, client_as, make_user
from tests.support.sample import sample_lender
from tests.support.story import Story


@pytest.fixture
def lender(db):
    return sample_lender()


@pytest.fixture
def officer(lender):
    return api_as(make_user("asha", "credit", lender))


@pytest.fixture
def maker(lender):
    return api_as(make_user("ravi", "risk", lender))


@pytest.fixture
def checker(lender):
    return api_as(make_user("leela", "risk", lender))


def _signed_in(name, role):
    return pytest.fixture(lambda lender: client_as(make_user(name, role, lender)), name=name)


credit, credit2 = _signed_in("credit", "credit"), _signed_in("credit2", "credit")
risk, risk2 = _signed_in("risk", "risk"), _signed_in("risk2", "risk")
board, auditor = _signed_in("board", "board"), _signed_in("auditor", "auditor")


@pytest.fixture
def as_role(db):
    def actor(lender, role, name=None):
        return Actor(make_user(name or role, role, lender))

    return actor


@pytest.fixture
def story(db, tmp_path):
    return Story(tmp_path)
