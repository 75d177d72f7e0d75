import pytest

from tests.support.people import make_user, sign_in
from tests.support.sample import sample_lender


@pytest.fixture
def lender(transactional_db):
    return sample_lender()


@pytest.fixture
def signed_in(lender, live_server, new_page):
    def open_as(name, role, **size):
        make_user(name, role, lender)
        page = new_page(**size)
        sign_in(page, live_server.url, name)
        return page

    return open_as
