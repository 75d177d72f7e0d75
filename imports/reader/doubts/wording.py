"""Builds a doubt about a file, including what would be owed if it were true, so that it can be priced."""

import shlex
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from imports.reader.options import Layout
from imports.reader.sheet import Sheet
from norms.book.rows import Facility
from norms.doubts import Supposition
from notation.printing import CRORE, grouped, in_words


def borrowers(sheet: Sheet) -> list[str]:
    """Each record's borrower as the file writes it: by its id, or else by its name."""
    pairs = zip(
        sheet.column("counterparty_id"), sheet.values.get("counterparty_name") or [""] * len(sheet), strict=True
    )
    return [id_ or name for id_, name in pairs]


def owed(amounts: Iterable[tuple[str, str, Decimal | None]], undrawn: bool = False) -> tuple[Decimal, Supposition]:
    """From borrowers, types and uncounted rupees: the total, and one facility for each borrower and type."""
    sums: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for borrower, kind, amount in amounts:
        if borrower and amount and amount > 0:
            sums[borrower, kind or "term_loan"] += amount
    facilities = tuple(
        Facility(borrower, kind, Decimal(0), undrawn=total) if undrawn else Facility(borrower, kind, total)
        for (borrower, kind), total in sums.items()
    )
    return sum(sums.values(), Decimal(0)), Supposition(facilities=facilities)


def about(amount: Decimal) -> str:
    """A rounded amount, for messages in which the paise do not matter."""
    is_exact = amount < CRORE or amount % (CRORE / 100) == 0
    return in_words(amount) if is_exact else f"about ₹{grouped(amount / CRORE)} crore"


def ways_to_settle(key: str, condition: str = "", remedy: Layout | None = None) -> str:
    """Each sentence names a command-line option. Pages offer buttons instead, and leave these sentences out."""
    dismiss = f"If it is right as read, give --settle {shlex.quote(key)}."
    return f"{condition}, give {remedy.flags()}. {dismiss}" if remedy else f"{condition} {dismiss}".strip()
