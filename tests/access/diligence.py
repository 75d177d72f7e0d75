from diligence.models import Suggestion
from diligence.operations.reviews import record_review
from diligence.operations.searching import search
from norms.groups.interdependence import TESTS, Finding
from notation.dates import today_in_india
from tests.support.access import BOOK_READERS, RISK, Route
from tests.support.books import edit
from tests.support.houses import votes


def a_suggestion(world):
    edit(world.lender, None, votes("A", "C", 26))
    search(world.lender)
    return [Suggestion.objects.get().pk]


def a_review(world):
    findings = [Finding(test, "no") for test in TESTS]
    return [record_review(world.actor("risk"), world.lender, "A", today_in_india(), findings, "Its accounts").pk]


ROUTES = [
    Route("doubts", GET=BOOK_READERS, POST=RISK),
    Route("api-doubts", GET=BOOK_READERS),
    Route("api-doubts-settle", POST=RISK),
    Route("suggestions", GET=BOOK_READERS),
    Route("suggestion", a_suggestion, GET=BOOK_READERS),
    Route("confirm-suggestion", a_suggestion, GET=RISK, POST=RISK),
    Route("rebut-suggestion", a_suggestion, POST=RISK),
    Route("gleif", GET=RISK, POST=RISK),
    Route("search-suggestions", POST=RISK),
    Route("reviews", GET=BOOK_READERS),
    Route("add-review", GET=RISK, POST=RISK),
    Route("review", a_review, GET=BOOK_READERS),
    Route("api-suggestions", GET=BOOK_READERS),
    Route("api-suggestions-search", POST=RISK),
    Route("api-suggestions-gleif", POST=RISK),
    Route("api-suggestion", a_suggestion, GET=BOOK_READERS),
    Route("api-suggestion-confirm", a_suggestion, POST=RISK),
    Route("api-suggestion-rebut", a_suggestion, POST=RISK),
    Route("api-reviews", GET=BOOK_READERS, POST=RISK),
    Route("api-reviews-due", GET=BOOK_READERS),
]
