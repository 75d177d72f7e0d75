from committee.operations import check_list
from norms.checks.committee import Listed
from tests.support.access import BOOK_READERS, OFFICERS, Route
from tests.support.books import proposal


def agenda(world):
    return [check_list(world.actor("credit"), world.lender, [Listed(proposal("A", 1))]).pk]


ROUTES = [
    Route("committee", GET=BOOK_READERS, POST=OFFICERS),
    Route("agenda", agenda, GET=BOOK_READERS, POST=OFFICERS),
    Route("agenda-note", lambda world: [*agenda(world), "xlsx"], GET=BOOK_READERS),
    Route("api-check-list", POST=OFFICERS),
]
