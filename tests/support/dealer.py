"""A dealer's rows for tests. Amounts are in crore, and net owned fund is 400 unless a test says otherwise."""

from datetime import date
from decimal import Decimal

from norms.book.rows import CapitalLine, DealerDay, Snapshot, TradingPosition
from tests.support.books import book, cr, loan


def day(when, **crore):
    return DealerDay(when, **{name: cr(amount) for name, amount in crore.items()})


def position(id_, crore, duration=None, **columns):
    return TradingPosition(str(id_), cr(crore), None if duration is None else Decimal(str(duration)), **columns)


def accounts(equity=400, as_of=date(2026, 3, 31), status="audited", usable_from=None, **items):
    lines = tuple(CapitalLine(item, cr(amount)) for item, amount in {"paid_up_equity": equity, **items}.items())
    return Snapshot(as_of, status, usable_from or as_of, lines)


def dealer_book(*facilities, **tables):
    return book(*(facilities or [loan("A", 1, type="call_money")]), **{"capital": [accounts()], **tables})
