from tests.support.access import READERS, Route

ROUTES = [
    Route("alerts", GET=READERS, POST=READERS),
    Route("alert-choices", GET=READERS, POST=READERS),
    Route("api-alerts", GET=READERS),
    Route("api-alerts-read", POST=READERS),
    Route("api-alert-choices", GET=READERS, PATCH=READERS),
]
