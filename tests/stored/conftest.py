import sys
from datetime import timedelta

import pytest

from controls.access import Actor
from notation import dates
from tests.support.people import make_user


@pytest.fixture
def as_role(db):
    def actor(lender, role, name=None):
        return Actor(make_user(name or role, role, lender))

    return actor


@pytest.fixture
def days_pass(monkeypatch):
    """Moves today's date on, in every module that asks for it."""
    today = [dates.today_in_india()]
    real = dates.today_in_india
    for module in [each for each in list(sys.modules.values()) if vars(each).get("today_in_india") is real]:
        monkeypatch.setattr(module, "today_in_india", lambda: today[0])

    def move(days):
        today[0] += timedelta(days)

    return move
