from datetime import timedelta
from itertools import count

import pytest

from controls.models import Lender
from notation.dates import today_in_india
from tests.support.command import headroom
from tests.support.people import api_as, client_as, make_user


class Office:
    """One lender, worked through the command line and the API. Amounts are crore, and Tier 1 is 1,000."""

    def __init__(self, folder):
        self._folders = (folder / str(number) for number in count())

    def load(self, *options, days_ago=0, **tables):
        (folder := next(self._folders)).mkdir()
        for table, rows in tables.items():
            (folder / f"{table}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
        return headroom(
            "import", folder, "--unit", "crore", "--as-of", today_in_india() - timedelta(days_ago), *options
        )

    def open(self, *options, **tables):
        done = self.load("--yes", *options, days_ago=5, capital=["as_of,item,amount", self.capital(1000)], **tables)
        assert done.code == 0, done.err
        return done

    @staticmethod
    def capital(tier1):
        return f"{today_in_india() - timedelta(90)},tier1,{tier1}"

    def staff(self):
        lenders = Lender.objects.all()
        self.lender = lenders.order_by("pk").first()
        users = [make_user(name, "risk", *lenders) for name in ("maker", "checker")]
        self.maker, self.checker = map(api_as, users)
        self.browser = client_as(users[0])

    def __getattr__(self, name):
        if name not in ("lender", "maker", "checker", "browser"):
            raise AttributeError(name)
        self.staff()
        return getattr(self, name)

    def change(self, route, body, method="post"):
        """By one risk user, and approved by another."""
        asked = getattr(self.maker, method)(f"/api/v1/{route}", body)
        assert asked.status_code == 202, asked.data
        approved = self.checker.post(f"/api/v1/approvals/{asked.data['approval']['id']}/approve/", {})
        assert approved.status_code == 200, approved.data

    def ask(self, route, party, crore, **more):
        return self.maker.post(f"/api/v1/{route}/", {"counterparty_id": party, "amount": f"{crore * 10**7}", **more})

    def check(self, party, crore, **more):
        """The verdict, the most that fits in crore, and the material doubts."""
        answered = self.ask("checks", party, crore, **more)
        assert answered.status_code == 200, answered.data
        answer = answered.json()
        material = [each for each in answer["doubts"] if each["material"]]
        assert all(each["message"] in answer["warnings"] for each in material)
        return answer["verdict"], float(answer["max_amount"]) / 10**7, [each["consequence"] for each in material]


@pytest.fixture
def office(db, tmp_path):
    return Office(tmp_path)
