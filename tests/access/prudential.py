from tests.support.access import BOOK_READERS, READERS, Route

ROUTES = [
    *(Route(name, GET=READERS) for name in ("asset-quality", "risk-weights", "monitored", "api-prudential")),
    Route("api-prudential-facilities", GET=BOOK_READERS),
]
