"""A large table is split and parsed in bulk. Nothing that the reader gives or says may depend on that."""

from datetime import date
from decimal import Decimal

import pytest

from imports.reader import BadBook, Layout, Options, cells, read_book
from imports.reader.bulk import lines
from imports.reader.parsing.rows import Scanner
from norms.book import frames
from norms.book.columns import AMOUNTS, FacilityColumns
from norms.book.rows import Facility
from norms.rulebook.files import load_rulebook
from tests.imports.reader.messy import messy_book

RULEBOOK = load_rulebook("nbfc-ml")


def outcome(folder, layout, storing):
    try:
        reading = read_book(folder, Options(Layout(**layout), date(2026, 9, 30), storing=storing), RULEBOOK)
    except BadBook as error:
        return error.problems
    book, facilities = reading.book, FacilityColumns.of(reading.book.facilities)
    columns = [
        [each.tolist() for each in column] if name in AMOUNTS else [*map(column.at, range(len(column)))]
        for name in Facility._fields
        for column in [getattr(facilities, name)]
    ]
    rows = [[*map(repr, table)] for table in (book.facilities, book.counterparties, book.memberships)]
    said = reading.warnings, reading.notes, reading.file_doubts, reading.remedies, reading.scale_warning(Decimal(10))
    return rows, columns, said, reading.implied, reading.columns, list(reading.origins("facilities"))


@pytest.mark.parametrize("seed", range(200))
def test_a_messy_book_reads_the_same_in_bulk(seed, tmp_path, monkeypatch):
    files, layout = messy_book(seed)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    by_rows = outcome(tmp_path, layout, storing=seed % 5 == 0)
    monkeypatch.setattr(cells, "BULK_ROWS", 0)
    monkeypatch.setattr(lines, "BLOCK", 400 if seed % 4 == 0 else 10**6)
    assert outcome(tmp_path, layout, storing=seed % 5 == 0) == by_rows


@pytest.fixture
def kept(monkeypatch):
    """The records that are read as rows, and not in bulk."""
    rows, keep = [], Scanner._keep
    monkeypatch.setattr(Scanner, "_keep", lambda self, batch: (rows.extend(batch), keep(self, batch)))
    return rows


def test_a_large_plain_table_is_not_read_row_by_row(read, kept, monkeypatch):
    monkeypatch.setattr(frames, "_rows", None)
    rows = [f'F{n},P{n % 7},term_loan,"1,{n % 1000:03}.50"\n' for n in range(cells.BULK_ROWS)]
    rows[70] = "F70,P0,term_loan,Rs 2 lakh\n\n"
    reading = read("facility_id,counterparty_id,type,outstanding\n" + "".join(rows))
    assert isinstance(reading.book.facilities, frames.FacilityFrame)
    assert reading.book.facilities.outstanding.paise[69:72].tolist() == [1069_50, 2_00_000_00, 1071_50]
    assert reading.row_numbers("facilities")[69:72].tolist() == [71, 72, 74]
    assert len(kept) < 5


@pytest.mark.parametrize("sector", ["consumer", "Consumer Goods", "CONSUMER", "Gypsum"])
def test_a_word_with_sum_inside_it_is_read_in_bulk(sector, read, kept):
    rows = [f"F{n},P{n % 7},term_loan,{n + 1000}.25,{sector}\n" for n in range(cells.BULK_ROWS)]
    rows[70] = "F70,P0,term_loan,5.00,Sum assured\n"
    reading = read("facility_id,counterparty_id,type,outstanding,sector\n" + "".join(rows))
    assert reading.book.facilities.sector.equals(sector).sum() == cells.BULK_ROWS - 1
    assert [row[0] for row in kept] == ["F70"]


def test_a_fault_deep_in_a_large_table_has_its_row_and_value(refusal):
    rows = [f"F{n},P1,term_loan,{n + 1}.25\n" for n in range(cells.BULK_ROWS)]
    rows[15_000] = "F15000,P1,term_loan,1.2.3\n"
    message = refusal("facility_id,counterparty_id,type,outstanding\n" + "".join(rows))
    assert "row 15002, column outstanding, value '1.2.3'" in message
