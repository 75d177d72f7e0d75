from norms.book.rows import Associate
from tests.support.access import BOOK_READERS, RISK, Route
from tests.support.books import edit


def a_link(world):
    return ["A|depends_on|D|"]


def an_associate(world):
    edit(world.lender, None, Associate("A", "director", "Sample Director"))
    return ["A|director|Sample Director|"]


FORM = {"GET": RISK, "POST": RISK}
ROUTES = [
    Route("links", GET=BOOK_READERS),
    Route("link", a_link, GET=BOOK_READERS),
    Route("confirm-link", a_link, **FORM),
    Route("rebut-link", a_link, **FORM),
    Route("merge-party", lambda world: ["A"], **FORM),
    Route("unmerge-party", lambda world: ["A"], **FORM),
    Route("name-group", lambda world: ["G"], **FORM),
    Route("associates", GET=BOOK_READERS),
    Route("associate", an_associate, GET=BOOK_READERS),
    Route("api-associates", GET=BOOK_READERS, POST=RISK),
    Route("api-associate", an_associate, GET=BOOK_READERS, PATCH=RISK, DELETE=RISK),
]
