import pytest

from tests.support.people import client_as, make_user
from tests.support.sample import sample_lender


@pytest.fixture
def lender(db):
    return sample_lender()


def _signed_in(name, role):
    return pytest.fixture(lambda lender: client_as(make_user(name, role, lender)), name=name)


credit, credit2 = _signed_in("credit", "credit"), _signed_in("credit2", "credit")
risk, risk2 = _signed_in("risk", "risk"), _signed_in("risk2", "risk")
board, auditor = _signed_in("board", "board"), _signed_in("auditor", "auditor")
