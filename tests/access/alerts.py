from alerts.operations.raising import raise_alerts
from tests.support.access import READERS, Route


def alert(world):
    raise_alerts(world.lender)
    return [world.lender.alerts.first().pk]


ROUTES = [
    Route("alert", alert, GET=READERS),
    Route("alerts", GET=READERS, POST=READERS),
    Route("alert-choices", GET=READERS, POST=READERS),
    Route("api-alerts", GET=READERS),
    Route("api-alerts-read", POST=READERS),
    Route("api-alert-choices", GET=READERS, PATCH=READERS),
]
