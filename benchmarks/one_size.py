"""Measures everything on a book of one size, and prints the figures as JSON."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.books import write_book
from benchmarks.stand import installation, run
from config.runtime import collect_garbage_rarely
from notation.dates import today_in_india


def measure(size: int, folder: Path) -> dict[str, float]:
    today, first, second = today_in_india(), folder / "first", folder / "second"
    write_book(first, size, today)
    write_book(second, size, today, changed=0.05)
    found = {"pandas": min(run("benchmarks.analyst", first).seconds for _ in range(3))}
    found["assess"], found["assess_mb"] = run(
        "config", "assess", first, "--format", "csv", "--output", folder / "out.csv"
    )
    with installation(folder):
        from benchmarks import stored

        found |= stored.measure(first, second, today)
    return found


if __name__ == "__main__":
    # As in every process of the product.
    collect_garbage_rarely()
    with TemporaryDirectory(prefix="headroom-bench-") as scratch:
        print(json.dumps(measure(int(sys.argv[1]), Path(scratch))))
