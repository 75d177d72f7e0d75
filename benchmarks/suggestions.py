"""Precision and recall of the suggestions, on a synthetic book whose truth is known.

    python -m benchmarks.suggestions [PARTIES] [SEED] [--stored]

With --stored it also loads the book into a throw-away installation, and times a worker's search of it.
"""

import sys
from collections.abc import Callable, Sequence
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.planted import Planted
from benchmarks.stand import installation, peak_megabytes, timed
from diligence.search.leads import STRENGTHS, Lead
from diligence.search.whole_book import find_leads
from norms.limits.ledger import Ledger
from norms.rulebook.files import load_rulebook


def accuracy(planted: Planted) -> None:
    book = planted.book(facilities_each=0)
    leads = find_leads(Ledger(book, load_rulebook("nbfc-ml"), date(2026, 9, 30)), planted.securities, planted.parents)
    print(
        "| Suggestions | Evidence | Listed | Precision | Planted | Recall |\n| --- | --- | ---: | ---: | ---: | ---: |"
    )
    same, house = planted.same_party, planted.same_house
    for least, word in STRENGTHS.items():
        listed = [lead for lead in leads if lead.kind == "duplicate" and lead.strength >= least]
        if least > 1:
            _line("Duplicates", f"{word} or better", listed, same, planted.duplicates)
    for least, word in STRENGTHS.items():
        listed = [lead for lead in leads if lead.kind == "connection" and lead.strength >= least]
        _line("Connections", f"{word} or better", listed, house, planted.hidden)


def _line(
    kind: str, evidence: str, leads: Sequence[Lead], is_true: Callable[[str, str], bool], sought: set[str]
) -> None:
    """A planted party is recalled when some true suggestion names it."""
    true = [lead for lead in leads if is_true(lead.one, lead.other)]
    recalled = sought & {id_ for lead in true for id_ in (lead.one, lead.other)}
    precision, recall = len(true) / len(leads), len(recalled) / len(sought)
    print(f"| {kind} | {evidence} | {len(leads):,} | {precision:.0%} | {len(sought):,} | {recall:.0%} |")


def stored(planted: Planted) -> None:
    with TemporaryDirectory() as home:
        Path(home).chmod(0o755)
        with installation(Path(home)):
            from controls.access import operator
            from controls.operations import add_lender
            from exposures.operations.loading import Delivery, store
            from exposures.recompute.queue import catch_up
            from notation.dates import today_in_india

            lender = add_lender(operator(), "Synthetic Finance")
            store(operator(), lender, Delivery.of(planted.book(facilities_each=1), "main", today_in_india()))
            catch_up(lender)
            # In a process of its own, so that the memory is the search's alone.
            process = get_context("spawn").Process(target=_search)
            process.start()
            process.join()


def _search() -> None:
    from config.runtime import application

    with application():
        from controls.models import Lender
        from diligence.models import Suggestion
        from diligence.operations.searching import search

        for which in ("First", "Second"):
            print(f"{which} search: {timed(lambda: search(Lender.objects.get())):.0f} s")
        print(f"{Suggestion.objects.count():,} suggestions; {peak_megabytes(psutil.Process()):.0f} MB at most")


if __name__ == "__main__":
    numbers = [int(each) for each in sys.argv[1:] if each != "--stored"]
    (stored if "--stored" in sys.argv else accuracy)(Planted(*numbers))
