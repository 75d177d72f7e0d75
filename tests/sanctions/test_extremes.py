"""Each field in turn at the edge of what its type allows. What is accepted must also be calculable afterwards."""

from urllib.parse import quote

import pytest
from django.db import transaction
from rest_framework import serializers

from controls.access import operator
from controls.api.fields import Day, Money, Number, Text
from controls.api.rows import fields_of
from controls.models import Settings
from controls.operations import set_second_approval
from exposures.recompute.queue import catch_up
from norms.book.rows import Counterparty, Derivative, Facility, Limit, Link, Membership, Repo, Snapshot

EDGES = {
    Money: ["99999999999999999.99", "-99999999999999999.99", "9999999999999999.99"],
    Number: ["0", "99999999.999999"],
    Day: ["1990-01-01", "2199-12-31"],
    Text: ["😀" * 200],
    serializers.IntegerField: [0, 366, 100_000],
}
ROWS = {
    "facilities/F1": Facility,
    "derivatives/T1": Derivative,
    "repos/R1": Repo,
    "counterparties/A": Counterparty,
    "memberships/G|A||memberships": Membership,
    "links/A|depends_on|D|": Link,
    "limits/policy|party|D|": Limit,
    "capital/2024-03-31": Snapshot,
    "settings": Settings,
}


@pytest.mark.parametrize("row", ROWS)
def test_no_value_gives_a_server_error_or_stops_the_worker(lender, maker, row):
    set_second_approval(operator(), lender, False, "So that each change is made at once")
    applied = 0
    for name, field in (fields_of(ROWS[row]) | {"effective": Day()}).items():
        for value in EDGES.get(type(field), ()):
            with transaction.atomic():
                response = maker.patch(f"/api/v1/{quote(row)}/", {name: value})
                assert response.status_code in (200, 400, 404, 409), (name, value)
                if response.status_code == 200:
                    applied += 1
                    catch_up(lender)
                    assert maker.get("/api/v1/positions/").status_code in (200, 409), (name, value)
                transaction.set_rollback(True)
    assert applied
