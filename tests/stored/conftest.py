import pytest

from controls.access import Actor
from tests.support.people import make_user


@pytest.fixture
def as_role(db):
    def actor(lender, role, name=None):
        return Actor(make_user(name or role, role, lender))

    return actor
