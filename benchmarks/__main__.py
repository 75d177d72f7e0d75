"""python -m benchmarks [SIZE ...]: prints Markdown tables for the largest size."""

import json
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.groups import derivation

SIZES = [10_000, 100_000, 1_000_000]
Figures = dict[str, float]

# What is measured, its key, its baseline, that key, and the ratio aimed at.
LINES = [
    ("A check over HTTP, group of 200 facilities, p95", "check", "an empty authenticated request", "empty_request", 3),
    ("The same check", "check", "itself on the smallest book", "smallest_check", 1.3),
    ("The same check, while a load is running", "check_loading", "itself when idle", "check", 3),
    *(
        (f"The {name} page, p95", name, "an empty signed-in page", "empty_page", 10)
        for name in ("dashboard", "positions", "facilities", "counterparties", "search", "party")
    ),
    ("One changed facility, until its positions are current", "one_change", "an empty task", "empty_task", 3),
    (
        "One new link, until its positions are current",
        "one_link",
        "itself on the smallest book",
        "smallest_one_link",
        1.3,
    ),
    ("Recomputing the whole book, one worker", "recompute_one", "one SQL `GROUP BY`", "group_by", 8),
    ("Recomputing the whole book, two workers", "recompute_two", "one worker", "recompute_one", 1),
    ("First load, until positions are current", "first_load", "raw `COPY`", "copy", 6),
    ("The next day's load, 5% changed", "next_load", "raw `COPY`", "copy", 3),
    ("`headroom assess`", "assess", "the pandas script", "pandas", 10),
    ("Deriving groups, 200,000 parties and 100,000 links", "derive", "a tenth of that", "derive_tenth", 12),
]
GROWTH = {
    "assess": "`assess`",
    "first_load": "First load",
    "next_load": "Next day's load",
    "recompute_one": "Recomputing",
    "verify": "`verify`",
    "pack": "The board pack",
}
MEMORY = {
    "assess_mb": "`assess`",
    "first_load_mb": "First load",
    "next_load_mb": "Next day's load",
    "verify_mb": "`verify`",
    "pack_mb": "The board pack",
    "worker_mb": "Worker",
    "web_mb": "Web process",
    "stored_mb": "Database after the first load",
    "growth_mb": "Added by the next day's load",
}


def _time(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _heading(*cells: object) -> str:
    return f"\n{_row(*cells)}\n{_row(*['---'] * len(cells))}"


def tables(by_size: dict[int, Figures]) -> Iterator[str]:
    sizes = sorted(by_size)
    found = by_size[sizes[-1]] | {f"smallest_{key}": figure for key, figure in by_size[sizes[0]].items()}
    yield _heading(f"Work, at {sizes[-1]:,}", "Took", "Baseline", "Took", "Ratio", "Aim", "Met")
    for work, key, baseline, against, aim in LINES:
        ratio = found[key] / found[against]
        yield _row(
            work,
            _time(found[key]),
            baseline,
            _time(found[against]),
            f"{ratio:.1f}",
            aim,
            "yes" if ratio <= aim else "no",
        )
    yield _heading("Time", *(f"{size:,}" for size in sizes), "Last step")
    for key, work in GROWTH.items():
        step = by_size[sizes[-1]][key] / by_size[sizes[-2:][0]][key]
        yield _row(work, *(_time(by_size[size][key]) for size in sizes), f"{step:.1f}")
    yield _heading("Peak MB", *(f"{size:,}" for size in sizes))
    for key, what in MEMORY.items():
        yield _row(what, *(f"{by_size[size][key]:,.0f}" for size in sizes))


def main() -> None:
    by_size = {}
    for size in list(map(int, sys.argv[1:])) or SIZES:
        print(f"Measuring {size:,} facilities...", file=sys.stderr)
        by_size[size] = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.one_size", str(size)]))
    by_size[max(by_size)] |= derivation()
    print("\n".join(tables(by_size)))


if __name__ == "__main__":
    main()
