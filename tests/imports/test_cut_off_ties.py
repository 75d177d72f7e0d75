"""A short file of links or members would split groups, and make room that is not there."""

from datetime import timedelta

import pytest

from notation.dates import today_in_india
from tests.imports.files import loans
from tests.reader.command import headroom

pytestmark = pytest.mark.django_db
TABLES = {"links": ("from_id,kind,to_id", "P1,control,S{}"), "memberships": ("group,counterparty_id", "G,S{}")}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(("before", "after", "asks"), [(24, 19, True), (25, 20, False), (5, 1, False)])
def test_ending_five_and_more_than_a_fifth_needs_confirming(tmp_path, table, before, after, asks):
    def load(count, days_ago, *options):
        heading, row = TABLES[table]
        (tmp_path / "facilities.csv").write_text(loans(1))
        (tmp_path / f"{table}.csv").write_text("\n".join([heading, *map(row.format, range(count))]))
        return headroom("import", tmp_path, "--as-of", today_in_india() - timedelta(days_ago), *options)

    assert load(before, 9, "--tier1", "1000 crore").code == 0
    done = load(after, 1)
    assert (done.code, f"end {before - after} of the {before} {table}" in done.err) == (2 if asks else 0, asks)
    assert load(after, 1, "--yes").code == 0
