"""Ordinary actions on a stored book, as its users take them. Amounts are crore, and dates are days ago."""

import csv
import tempfile
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile

from controls.models import Lender, Load, User
from exposures.recompute.queue import catch_up
from notation.dates import today_in_india
from tests.support.books import cr
from tests.support.command import headroom
from tests.support.people import api_as, make_user


def ago(days):
    return today_in_india() - timedelta(days)


def loan(id_, party, amount, **more):
    return {"facility_id": id_, "counterparty_id": party, "type": "term_loan", "outstanding": cr(amount)} | more


def others(**more):
    """Enough of a book that one loan is less than a fifth of it."""
    return [loan(f"X{number}", f"X{number}", 100, **more) for number in range(12)]


def party(id_, **more):
    return {"counterparty_id": id_} | more


def tier1(amount, days_ago=200, **more):
    return [{"as_of": ago(days_ago), "item": "tier1", "amount": cr(amount)} | more]


def control(*pairs):
    return [{"from_id": above, "kind": "control", "to_id": below} for above, below in pairs]


def policy(scope, target, amount):
    return {"kind": "policy", "scope": scope, "target": target, "amount": cr(amount)}


class Story:
    def __init__(self, folder):
        self.folder = folder

    @property
    def lender(self):
        return Lender.objects.earliest("pk")

    def written(self, tables):
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        for table, rows in tables.items():
            with (folder / f"{table}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
                writer.writeheader()
                writer.writerows(rows)
        return folder

    def run(self, *words, code=0):
        done = headroom(*words)
        assert done.code == code, done.err
        return " ".join((done.out + done.err).split())

    def load(self, days_ago, *words, **tables):
        """It must be stored with no question, unless `words` has --yes. Returns what was printed."""
        return self.run("import", self.written(tables), "--as-of", ago(days_ago), *words)

    def question(self, days_ago, *words, **tables):
        """It must be refused for want of --yes."""
        said = self.run("import", self.written(tables), "--as-of", ago(days_ago), *words, code=2)
        assert "give --yes" in said
        return said

    def reverse(self, number=None):
        return self.run("loads", "reverse", number or self.last_load)

    @property
    def last_load(self):
        return Load.objects.latest("pk").pk

    def client(self, name="asha", feed=""):
        return api_as(User.objects.filter(username=name).first() or make_user(name, "risk", self.lender), feed)

    def feed(self, days_ago, rows):
        file = SimpleUploadedFile("loans.csv", (self.written({"facilities": rows}) / "facilities.csv").read_bytes())
        sent = self.client(feed="main").post("/api/v1/imports/", {"file": file, "as_of": ago(days_ago)}, "multipart")
        catch_up(self.lender)
        return sent.data

    def edit(self, route, body=None, method="post"):
        """By one risk user, and approved by another where that is needed."""
        answer = getattr(self.client(), method)(f"/api/v1/{route}", body)
        if answer.status_code == 202:
            number = answer.data["approval"]
            number = number if isinstance(number, int) else number["id"]
            answer = self.client("ravi").post(f"/api/v1/approvals/{number}/approve/", {})
        assert answer.status_code < 300, answer.data
        catch_up(self.lender)
        return answer.data

    def get(self, route):
        return self.client().get(f"/api/v1/{route}").data

    def check(self, borrower, amount=1, **more):
        return self.client().post("/api/v1/checks/", {"counterparty_id": borrower, "amount": cr(amount)} | more)

    def room(self, borrower, **more):
        return Decimal(self.check(borrower, **more).data["max_amount"]) / cr(1)

    def sanction(self, reference, borrower=None, amount=None, **more):
        body = {"counterparty_id": borrower, "amount": cr(amount)} if borrower else {}
        number = self.edit("holds/", {"reference": reference} | body | more)["id"]
        self.edit(f"holds/{number}/sanction/")
        return number

    def holds(self):
        return dict(self.lender.holds.values_list("reference", "state"))

    def register(self):
        return sorted((each["target"], each["ending"] or each["state"]) for each in self.get("breaches/")["results"])
