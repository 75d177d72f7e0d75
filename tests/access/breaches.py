from tests.support.access import READERS, RISK, Route


def breach(world):
    return [world.lender.breaches.first().pk]


ROUTES = [
    Route("breaches", GET=READERS),
    Route("breach", breach, GET=READERS),
    Route("breach-follow-up", breach, GET=RISK, POST=RISK),
    Route("api-breach", breach, GET=READERS, PATCH=RISK),
]
