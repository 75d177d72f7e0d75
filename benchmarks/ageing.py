"""A year of daily loads on a small book whose balances all move: python -m benchmarks.ageing [DAYS]

The loads run in this process, so that the time to start a command does not hide their growth.
"""

import io
import json
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.books import write_book
from benchmarks.stand import Figures, installation, timed
from cli.main import build
from config.runtime import collect_garbage_rarely
from notation.dates import today_in_india

SIZE = 2000
# The first and the last so many daily loads are compared.
COMPARED = 9
QUARTER = 91


def measure(folder: Path, days: int) -> Figures:
    from benchmarks.loads import settled_megabytes
    from benchmarks.web import CHECK, serving
    from controls.models import Lender

    first, command = today_in_india() - timedelta(days + 1), build()

    def load(number: int) -> float:
        book = folder / "book"
        write_book(book, SIZE, first + timedelta(number - number % QUARTER), days=number)
        arguments = ["import", str(book), "--as-of", str(first + timedelta(number)), "--yes"]
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            took = timed(lambda: command(arguments, standalone_mode=False))
        shutil.rmtree(book)
        return took

    def state(age: str) -> Figures:
        size = settled_megabytes()
        with serving(Lender.objects.get()) as web:
            return {f"{age}_mb": size, f"{age}_check": web.p95(*CHECK)}

    load(0)
    found = state("young")
    loads = [load(number) for number in range(1, days + 1)]
    return found | state("aged") | {"young_load": median(loads[:COMPARED]), "aged_load": median(loads[-COMPARED:])}


if __name__ == "__main__":
    collect_garbage_rarely()
    with TemporaryDirectory(prefix="headroom-bench-") as scratch, installation(Path(scratch)):
        print(json.dumps(measure(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 365)))
