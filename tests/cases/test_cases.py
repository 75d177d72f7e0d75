"""Small books with answers worked by hand from the rules, run through the command.

Amounts are in crore. Unless a case says otherwise the rulebook is nbfc-ml, the date is 2026-09-30, and Tier 1 and
owned fund are 1,000. A key named after a table holds that table as CSV. `options` lists the lender's flags, `check`
holds a proposal, and `refused` is a word that the error must contain. Under `expect`, "rule NAME TARGET" is a row of
the portfolio.
"""

import re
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
    options |= dict.fromkeys(case.get("options", ()), True) | case.get("check", {})
    options |= {"facilities": True} if any(key.startswith("facility ") for key in case.get("expect", ())) else {}
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, values in options.items()
        for value in (values if isinstance(values, list) else [values])
    ]
    return headroom("check" if "check" in case else "assess", folder, "--format=json", *flags)


def in_rupees(name, wanted):
    if (
        name not in ("crar", "tier1_ratio", "net_npa_percent")
        and isinstance(wanted, str)
        and re.fullmatch(r"-?[\d.]+", wanted)
    ):
        return f"{Decimal(wanted).scaleb(7):.2f}"
    return None if wanted == "none" else wanted


def assert_has(found, wanted):
    assert {name: found[name] for name in wanted} == {name: in_rupees(name, each) for name, each in wanted.items()}


@pytest.mark.parametrize("case", CASES)
def test_case(case, tmp_path):
    done = run(case, tmp_path)
    if "refused" in case:
        assert done.code == 2
        assert case["refused"].lower() in done.err.lower()
        return
    result = done.json
    rows = {f"{each['scope']} {each['id']}": each for each in result.get("positions", ())}
    rows |= {f"facility {each['id']}": each for each in result.get("facilities", ())}
    rows |= {f"rule {each['rule']} {each['target']}".strip(): each for each in result.get("portfolio", ())}
    for key, wanted in case["expect"].items():
        if wanted in ("absent", "not_monitored"):
            assert [name for name in rows if f"{name} ".startswith(f"{key} ")] == []
            assert wanted == "absent" or key.removeprefix("rule ") in result["not_monitored"]
        elif key == "warns":
            assert bool(result["warnings"]) == wanted, result["warnings"]
        elif key == "groups":
            groups = [sorted(each["members"]) for each in result["positions"] if each["scope"] == "group"]
            assert sorted(groups) == sorted(wanted)
        elif isinstance(wanted, dict):
            assert_has((result | rows)[key], wanted)
        else:
            assert_has(result, {key: wanted})
