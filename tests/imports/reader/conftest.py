from datetime import date

import pytest

from imports.reader import BadBook, Layout, Options, read_book
from norms.rulebook.files import load_rulebook


@pytest.fixture
def read(tmp_path):
    """Reads a file's content under a name that says nothing true, or else a folder of tables."""

    def reading(content=None, tables=None, **layout):
        path = tmp_path / "export.xls"
        if tables:
            path = tmp_path
            for name, rows in tables.items():
                (path / f"{name}.csv").write_text(rows, encoding="utf-8")
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_book(path, Options(Layout(**layout), date(2026, 9, 30)), load_rulebook("nbfc-ml"))

    return reading


@pytest.fixture
def refusal(read):
    def message(*given, **layout):
        with pytest.raises(BadBook) as refused:
            read(*given, **layout)
        return str(refused.value)

    return message
