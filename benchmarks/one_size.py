"""Measures some parts on a book of one size, and prints the figures as JSON: python -m benchmarks.one_size SIZE PART"""

import json
import sys
from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.books import write_book
from benchmarks.stand import installation, run
from config.runtime import collect_garbage_rarely
from notation.dates import today_in_india


def assess(first: Path, folder: Path) -> dict[str, float]:
    found = {"pandas": min(run("benchmarks.analyst", first).seconds for _ in range(3))}
    for key, form in (("assess", "csv"), ("assess_json", "json")):
        command = ("config", "assess", first, "--format", form, "--output", folder / f"out.{form}")
        found[key], found[f"{key}_mb"] = min(run(*command) for _ in range(3))
    return found


def measure(size: int, folder: Path, parts: Collection[str]) -> dict[str, float]:
    today, first = today_in_india(), folder / "first"
    write_book(first, size, today, cuts="cuts" in parts)
    found = assess(first, folder) if "assess" in parts else {}
    if "prudential" in parts:
        write_book(folder / "prudential", size, today, cuts="cuts" in parts, prudential=True)
        for key, book in (("unclassed_assess", first), ("classed_assess", folder / "prudential")):
            found[key] = min(run("config", "assess", book, "--output", folder / "out.csv").seconds for _ in range(3))
    if set(parts) - {"assess", "cuts"}:
        with installation(folder):
            from benchmarks import stored

            found |= stored.measure(first, size, today, parts)
    return found


if __name__ == "__main__":
    # As in every process of the product.
    collect_garbage_rarely()
    with TemporaryDirectory(prefix="headroom-bench-") as scratch:
        print(json.dumps(measure(int(sys.argv[1]), Path(scratch), sys.argv[2:])))
