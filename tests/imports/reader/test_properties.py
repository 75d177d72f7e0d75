import random
from contextlib import suppress
from decimal import Decimal

import pytest

from imports.reader import BadBook
from norms.book.vocabulary import FACILITY_TYPES
from notation.printing import grouped
from tests.imports.reader import writers
from tests.support.command import headroom

WRITERS = writers.WORKBOOKS | writers.TEXTS
HEADINGS = ["facility_id", "counterparty_name", "type", "outstanding", "undrawn", "infrastructure", "group"]
OTHERS = ["Loan A/c No", "Borrower Name", "Product", "Principal O/s", "Undisbursed Amount", "Infra", "Group Name"]
NOTATIONS = [grouped, "{:,}".format, float, lambda x: f"Rs. {grouped(x)}/-", lambda x: f"{x.scaleb(-7):f} crore"]


def random_book(chance):
    def amount():
        return Decimal(chance.randrange(10 ** chance.randint(4, 12))).scaleb(-2)

    parties = [
        (f"{name} Ltd", chance.choice(["", "G1", "G2"])) for name in ("Sen", "=Das", "Total Gas", "कावेरी", "A, B")
    ]
    return [
        [f"F{n}", name, chance.choice(list(FACILITY_TYPES)), amount(), amount(), chance.choice(["yes", "no"]), group]
        for n, (name, group) in enumerate(chance.choices(parties, k=chance.randint(1, 12)))
    ]


def dressed(rows, chance):
    write, order = chance.choice(NOTATIONS), chance.sample(range(7), 7)
    flag = dict(zip(("yes", "no"), chance.choice([("Y", "N"), ("TRUE", "FALSE"), ("Yes", "")]), strict=True))
    headings = [chance.choice([ours, ours.upper(), theirs]) for ours, theirs in zip(HEADINGS, OTHERS, strict=True)]
    body = [[r[0], f" {r[1]}", FACILITY_TYPES[r[2]], write(r[3]), write(r[4]), flag[r[5]], r[6]] for r in rows]
    chance.shuffle(body)
    for extra in chance.sample([headings, [""] * 7], chance.randint(0, 2)):
        body.insert(chance.randrange(len(body)), extra)
    total = [["Grand Total", "", "", write(sum(row[3] for row in rows)), "", "", ""]] * chance.randint(0, 1)
    table = [[row[index] for index in order] for row in (headings, *body, *total)]
    return [["Loan register"], [""]] * chance.randint(0, 1) + table + [["Note: unaudited"]] * chance.randint(0, 1)


def positions(path):
    return headroom("assess", path, "--tier1", "1000 crore", "--as-of", "2026-09-30", "--format", "json").json[
        "positions"
    ]


@pytest.mark.parametrize("seed", range(5 * len(WRITERS)))
def test_a_book_in_any_form_gives_the_same_positions(seed, tmp_path):
    chance = random.Random(seed)
    rows = random_book(chance)
    (tmp_path / "clean").write_bytes(writers.text([HEADINGS, *rows]))
    (tmp_path / "dressed").write_bytes(list(WRITERS.values())[seed % len(WRITERS)](dressed(rows, chance)))
    assert positions(tmp_path / "dressed") == positions(tmp_path / "clean")


def test_splitting_a_table_over_files_changes_nothing(tmp_path):
    rows = random_book(random.Random(0))
    (tmp_path / "whole").write_bytes(writers.text([HEADINGS, *rows]))
    parts = {
        "facilities-1.csv": writers.text([HEADINGS, *rows[2:]]),
        "facilities-2.xlsx": writers.xlsx([HEADINGS, *rows[:2]]),
    }
    (tmp_path / "split").write_bytes(writers.zipped(parts))
    assert positions(tmp_path / "split") == positions(tmp_path / "whole")


@pytest.mark.parametrize("kind", WRITERS)
def test_damaged_files_end_in_a_message(read, kind):
    chance = random.Random(kind)
    whole = WRITERS[kind](dressed(random_book(chance), chance))
    for _ in range(25):
        at = chance.randrange(len(whole))
        with pytest.raises(BadBook):
            read(whole[:4] + chance.randbytes(at))
        # What is left may still be a book. If it is not, nothing but BadBook may come of it.
        for content in (whole[:at], whole[:at] + chance.randbytes(3) + whole[at + 3 :]):
            with suppress(BadBook):
                read(content)
