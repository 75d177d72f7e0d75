"""Runs `headroom` in this process, as a user would type it."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from cli import main


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def headroom(*words):
    out, err = io.StringIO(), io.StringIO()
    with patch("sys.argv", ["headroom", *map(str, words)]), redirect_stdout(out), redirect_stderr(err):
        try:
            code = main.main()
        except SystemExit as stop:
            code = stop.code
    return Done(code, out.getvalue(), err.getvalue())
