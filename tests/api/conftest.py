import pytest

from tests.support.people import api_as, make_user
from tests.support.sample import sample_lender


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
