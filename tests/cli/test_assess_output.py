"""`assess` writes its positions from columns, a part at a time. They must be what the rows would give."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest

from benchmarks.books import write_book
from cli import assess as command
from imports.reader import Layout, Options, read_book
from norms.assessment import assess
from norms.rulebook.files import load_rulebook
from norms.serialise import SUMS, money, position_json
from tests.support.command import headroom

DAY = date(2026, 9, 30)


@pytest.fixture(params=["nbfc-ml", "nbfc-2007"])
def assessed(request, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "AT_ONCE", 16)
    write_book(folder := tmp_path / "book", 300, DAY)
    (folder / "capital.csv").write_text("as_of,item,amount\n2026-06-30,tier1,3e8\n2026-06-30,owned_fund,3e8\n")
    with (folder / "limits.csv").open("a") as limits:
        limits.write("policy,party,P1,,,0,\npolicy,party,P2,,,60,\npolicy,group,PROBE,,,30,\n")
    rulebook = load_rulebook(request.param)
    positions = list(assess(read_book(folder, Options(Layout(), DAY), rulebook).book, rulebook, DAY).positions)
    assert len({each.status for each in positions}) > 2
    return positions, lambda form: headroom(
        "assess", folder, "--as-of", DAY, "--rulebook", request.param, "--format", form
    )


def test_json(assessed):
    positions, run = assessed
    done = run("json")
    assert done.json["positions"] == [position_json(each) for each in positions]
    assert done.out == json.dumps(done.json, ensure_ascii=False) + "\n"


def test_csv(assessed):
    positions, run = assessed
    for row, each in zip(csv.DictReader(io.StringIO(run("csv").out)), positions, strict=True):
        limit, share = each.tightest.limit, (each.utilisation * 100).quantize(Decimal("0.01"))
        figures = {name: getattr(each.sums, name) for name in SUMS}
        figures |= {"limit": limit, "headroom": each.headroom, "addon_headroom": each.addon_headroom}
        figures |= {"rule_headroom": each.rule_headroom, "policy_headroom": each.policy_headroom}
        words = {"scope": each.scope, "id": each.id, "name": each.name, "status": each.status}
        words |= {"members": "; ".join(each.members), "percent_used": str(share) if limit else ""}
        assert row == words | {name: money(amount) or "" for name, amount in figures.items()}
