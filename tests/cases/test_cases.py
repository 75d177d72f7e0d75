"""Small books with answers worked by hand from the rules, run through the command.

Amounts are in crore. Unless a case says otherwise the rulebook is nbfc-ml, the date is 2026-09-30, and Tier 1 and
owned fund are 1,000. A key named after a table holds that table as CSV.
"""

import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from imports.reader.schema import TABLES
from tests.support.command import headroom

CASES = [
    pytest.param(case, id=f"{path.stem}: {case['name']}")
    for path in sorted(Path(__file__).parent.glob("*.toml"))
    for case in tomllib.loads(path.read_text(encoding="utf-8"))["case"]
]


def run(case, folder):
    for table in TABLES.keys() & case.keys():
        (folder / f"{table}.csv").write_text(case[table], encoding="utf-8")
    options = {"rulebook": case.get("rulebook", "nbfc-ml"), "as_of": case.get("as_of", "2026-09-30"), "unit": "crore"}
    if "capital" not in case:
        options |= {"tier1": case.get("tier1", 1000), "owned_fund": 1000}
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in (options | case.get("check", {})).items()
    ]
    return headroom("check" if "check" in case else "assess", folder, "--format=json", *flags)


def in_rupees(name, wanted):
    if name in ("status", "verdict", "members", "as_of"):
        return wanted
    return None if wanted == "none" else f"{Decimal(wanted).scaleb(7):.2f}"


def assert_has(found, wanted):
    assert {name: found[name] for name in wanted} == {name: in_rupees(name, each) for name, each in wanted.items()}


@pytest.mark.parametrize("case", CASES)
def test_case(case, tmp_path):
    done = run(case, tmp_path)
    if "refused" in case:
        assert done.code == 2
        assert case["refused"] in done.err.lower()
        return
    result, wanted = done.json, dict(case["expect"])
    if "check" in case:
        assert_has(result, wanted)
        return
    if "warns" in wanted:
        assert bool(result["warnings"]) == wanted.pop("warns"), result["warnings"]
    if "groups" in wanted:
        groups = [sorted(each["members"]) for each in result["positions"] if each["scope"] == "group"]
        assert sorted(groups) == sorted(wanted.pop("groups"))
    found = {f"{each['scope']} {each['id']}": each for each in result["positions"]} | {"capital": result["capital"]}
    for key, figures in wanted.items():
        assert_has(found[key], figures)
