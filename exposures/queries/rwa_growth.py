"""How far the book has outgrown a stated total of risk-weighted assets."""

from decimal import Decimal

from controls.models import Lender
from controls.prepared import fetch
from norms.arithmetic import ZERO
from norms.exposure.book_totals import Totals
from norms.limits.ceilings import Terms
from norms.prudential.weighing import CREDIT_RWA

# All moves sum to zero, so the total on a day is the opposite of those that follow.
_THEN = """SELECT -sum(move) FROM exposures_total WHERE lender_id = %(lender)s AND key = %(key)s
    AND day > greatest(%(day)s, (SELECT min(day) FROM exposures_total WHERE lender_id = %(lender)s))"""


def rwa_growth(lender: Lender, terms: Terms, totals: Totals) -> Decimal:
    """The rise in the book's weighted amount since the date of the capital, or since the book began if later."""
    [(then,)] = fetch(_THEN, {"lender": lender.pk, "key": CREDIT_RWA, "day": terms.capital.as_of})
    return ZERO if then is None else max(ZERO, totals.get(CREDIT_RWA, ZERO) - then)
