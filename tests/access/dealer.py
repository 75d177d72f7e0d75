from datetime import date

from exposures.models import DealerDayVersion, TradingVersion
from tests.support.access import BOOK_READERS, READERS, RISK, Route
from tests.support.books import edit
from tests.support.dealer import day, position


def stored(model, row):
    def make(world):
        if not model.objects.filter(lender=world.lender).exists():
            edit(world.lender, None, row)
        return [model.ref_of(row)]

    return make


A_POSITION = stored(TradingVersion, position("P1", 5, 2))
A_DAY = stored(DealerDayVersion, day(date(2026, 1, 1), call_lent=5))
ROUTES = [
    *(Route(name, GET=READERS) for name in ("funding", "market-risk", "api-market-risk")),
    *(Route(name, GET=BOOK_READERS) for name in ("trading", "dealer-days")),
    Route("trading-position", A_POSITION, GET=BOOK_READERS),
    Route("dealer-day", A_DAY, GET=BOOK_READERS),
    *(Route(name, GET=BOOK_READERS, POST=RISK) for name in ("api-trading", "api-dealer_days")),
    Route("api-trading-position", A_POSITION, GET=BOOK_READERS, PATCH=RISK, DELETE=RISK),
    Route("api-dealer-day", A_DAY, GET=BOOK_READERS, PATCH=RISK, DELETE=RISK),
]
