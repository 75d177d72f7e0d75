import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_it_prints_what_the_page_says(tmp_path, monkeypatch, capsys):
    loans = re.search(r"<<'END'\n(.*?)^END", (ROOT / "README.md").read_text(encoding="utf-8"), re.S | re.M)[1]
    (tmp_path / "loans.csv").write_text(loans, encoding="utf-8")
    program, printed = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.S)
    monkeypatch.chdir(tmp_path)
    exec(program, {})
    assert capsys.readouterr().out == printed
