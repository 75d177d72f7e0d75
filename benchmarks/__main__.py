"""python -m benchmarks [SIZE ...] [--only PART ...] [--cuts]: prints Markdown tables for the largest size."""

import json
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterator

from benchmarks.stand import Figures

SIZES = [10_000, 100_000, 1_000_000]
# These parts are measured at each size. All but `assess` begin with a first load.
SIZED = ["assess", "loads", "worker", "requests", "reports", "prudential"]
# These have books of their own, and a module of the same name.
UNSIZED = ["groups", "ageing"]
LOADS = {
    "first_load": ("First load", 25),
    "next_load": ("The next day's load, 5% changed", 10),
    "moved_load": ("The next day's load, every balance changed", 40),
}
SMALLEST, YOUNG, RECOMPUTING = "itself on the smallest book", "itself in the first days", "recomputing"
PLAIN = "the same book without them"
WRITING = "PostgreSQL writing the same rows"

# What is measured, its key, its baseline, that key, and the ratio aimed at.
LINES = [
    ("`headroom assess`", "assess", "the pandas script", "pandas", 2),
    ("`headroom assess --format json`", "assess_json", "the pandas script", "pandas", 4),
    ("Recomputing the whole book, one worker", "recompute_one", "one SQL `GROUP BY`", "group_by", 10),
    ("Recomputing the whole book, two workers", "recompute_two", "one worker", "recompute_one", 1),
    *((f"{name}, until positions are current", key, "raw `COPY`", "copy", aim) for key, (name, aim) in LOADS.items()),
    *((f"{name}: holds wait", f"{key}_holds_lock", "that load", key, 1 / 3) for key, (name, _) in LOADS.items()),
    *(
        (f"{name}: other changes wait", f"{key}_writing_lock", *baseline)
        for key, (name, _) in LOADS.items()
        for baseline in (("that load", key, 1 / 3), (WRITING, f"{key}_floor", 1.5))
    ),
    ("A check over HTTP, group of 200 facilities, p95", "check", "an empty authenticated request", "empty_request", 5),
    ("The same check", "check", "its queries alone, sent together", "check_floor", 1.5),
    ("The same check", "check", SMALLEST, "smallest_check", 1.3),
    ("The same check, while a load is running", "check_loading", "itself when idle", "check", 3),
    *(
        (f"The {name} page, p95", name, "an empty signed-in page", "empty_page", 10)
        for name in ("dashboard", "positions", "facilities", "counterparties", "search", "party")
    ),
    ("One changed facility, until its positions are current", "one_change", "an empty task", "empty_task", 10),
    ("One new link, until its positions are current", "one_link", SMALLEST, "smallest_one_link", 1.3),
    ("What if every commitment were drawn", "what_if", RECOMPUTING, "recompute_one", 1),
    ("The positions page for a future date", "future", RECOMPUTING, "recompute_one", 1),
    ("The board pack", "pack", RECOMPUTING, "recompute_one", 1),
    ("`assess`, with classes and risk weights", "classed_assess", PLAIN, "unclassed_assess", 1.5),
    ("Recomputing, with classes and risk weights", "classed_recompute", PLAIN, "recompute_one", 1.5),
    ("A check, with classes and risk weights, p95", "classed_check", SMALLEST, "smallest_classed_check", 1.3),
    ("A load of 2,000 facilities, after a year of daily loads", "aged_load", YOUNG, "young_load", 1.3),
    ("A check on that book, p95", "aged_check", YOUNG, "young_check", 1.3),
    ("Deriving groups, 200,000 parties and 100,000 links", "derive", "a tenth of that", "derive_tenth", 12),
]
GROWTH = {
    "assess": "`assess`",
    **{key: name for key, (name, _) in LOADS.items()},
    "recompute_one": "Recomputing",
    "verify": "`verify`",
    "pack": "The board pack",
}
MEMORY = {
    "assess_mb": "`assess`",
    "assess_json_mb": "`assess --format json`",
    **{f"{key}_mb": name for key, (name, _) in LOADS.items()},
    "verify_mb": "`verify`",
    "pack_mb": "The board pack",
    "worker_mb": "Worker",
    "web_mb": "Web process",
    "whole_book_web_mb": "Web process, after a what-if and a future date",
}
STORAGE = {f"{key}_adds_mb": name for key, (name, _) in LOADS.items()}


def _time(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _table(headings: list[str], rows: list[list[str]]) -> Iterator[str]:
    if rows:
        yield from ("", _row(*headings), _row(*["---"] * len(headings)), *(_row(*row) for row in rows))


def _ratio(found: Figures, work: str, key: str, baseline: str, against: str, aim: float) -> list[str]:
    ratio = found[key] / found[against]
    judged = [f"{ratio:.{2 if ratio < 2 else 1}f}", f"{aim:.2g}", "yes" if ratio <= aim else "no"]
    return [work, _time(found[key]), baseline, _time(found[against]), *judged]


def tables(by_size: dict[int, Figures]) -> Iterator[str]:
    """Leaves out whatever was not measured."""
    sizes = sorted(by_size)
    columns, found = [f"{size:,}" for size in sizes], by_size[sizes[-1]]
    if len(sizes) > 1:
        found = found | {f"smallest_{key}": figure for key, figure in by_size[sizes[0]].items()}
    yield from _table(
        [f"Work, at {columns[-1]}", "Took", "Baseline", "Took", "Ratio", "Aim", "Met"],
        [_ratio(found, *line) for line in LINES if line[1] in found and line[3] in found],
    )
    times = [
        [work, *(_time(by_size[size][key]) for size in sizes), f"{found[key] / by_size[sizes[-2:][0]][key]:.1f}"]
        for key, work in GROWTH.items()
        if key in found
    ]
    yield from _table(["Time", *columns, "Last step"], times)
    for heading, lines in (("Peak MB", MEMORY), ("MB added to the database", STORAGE)):
        rows = [[what, *(f"{by_size[n][key]:,.0f}" for n in sizes)] for key, what in lines.items() if key in found]
        yield from _table([heading, *columns], rows)
    if "aged_mb" in found:
        yield f"\nA year of daily loads of 2,000 facilities adds {found['aged_mb'] - found['young_mb']:,.0f} MB."


def _measured(module: str, *arguments: object) -> Figures:
    print("Measuring", module, *arguments, file=sys.stderr)
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return dict(json.loads(subprocess.check_output(command)))


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("sizes", nargs="*", type=int, default=SIZES, metavar="SIZE")
    parser.add_argument("--only", nargs="+", choices=SIZED + UNSIZED, default=SIZED + UNSIZED, dest="parts")
    parser.add_argument("--cuts", action="store_true", help="with twenty limits on cuts of the book in force")
    asked = parser.parse_args()
    sized = [part for part in asked.parts if part in SIZED]
    by_size = {
        size: _measured("one_size", size, *sized, *["cuts"] * asked.cuts) if sized else {} for size in asked.sizes
    }
    for part in (part for part in UNSIZED if part in asked.parts):
        by_size[max(by_size)] |= _measured(part)
    print("\n".join(tables(by_size)))


if __name__ == "__main__":
    main()
