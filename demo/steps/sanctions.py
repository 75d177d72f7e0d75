"""A few days of sanctions: holds, a refusal, referrals, and requests for a second risk user."""

from datetime import timedelta
from decimal import Decimal

from controls import approvals
from controls.edits import Edit
from controls.models import Approval
from demo.books.common import cr, facility
from demo.stage import Stage
from exposures.models import FacilityVersion
from exposures.operations.changes import propose
from norms.book.rows import Limit
from norms.checks.proposals import Item, Proposal
from sanctions.operations.checks import record_resolution, refer, run_check
from sanctions.operations.holds import Sanction, place_hold, release_hold, sanction_hold

ORDER = 10


def _loan(party: str, crore: int, sector: str, infrastructure: bool = False) -> Proposal:
    return Proposal((Item(facility("", party, "term_loan", crore, sector, infrastructure=infrastructure)),))


def tell(stage: Stage) -> None:
    lender, today = stage.nbfc, stage.today
    credit, credit2, risk, risk2 = map(stage.actor, ("credit", "credit2", "risk", "risk2"))

    lapsed, _ = place_hold(credit2, lender, _loan("C015", 30, "Chemicals"), "APP-2031")
    release_hold(credit2, lapsed, "The borrower withdrew")
    solar, _ = place_hold(credit2, lender, _loan("C006", 45, "Power", True), "APP-2038")
    sanction_hold(credit2, solar, sanction=Sanction("the Credit Committee", today, "CC/112"))
    place_hold(credit, lender, _loan("C016", 60, "Automobiles"), "APP-2044")
    run_check(credit, lender, _loan("C003", 25, "Cement"))
    refer(credit, run_check(credit, lender, _loan("C009", 30, "Pharmaceuticals")), "Expansion of the vaccine plant")

    related = _loan("C029", 8, "Services")
    referral = refer(credit2, run_check(credit2, lender, related), "Fit-out of its new office")
    if resolved := record_resolution(risk, referral, "Board resolution 19").approval:
        approvals.approve(risk2, resolved, "Agrees with the minutes")
    place_hold(credit2, lender, related, "APP-2047")

    sector = Limit("policy", "sector", "Chemicals", Decimal(75), start=today, reason="Board resolution 21")
    request = propose(risk, lender, [Edit(None, sector, today)], "The Board set a limit for the sector")
    if isinstance(request, Approval):
        approvals.approve(risk2, request, "Agrees with the minutes")

    loan = FacilityVersion.objects.on(lender, today).get(ref="TL-1010").row
    secured = loan._replace(cash_margin=cr(15), maturity=today + timedelta(900))
    propose(
        risk2,
        lender,
        [Edit(loan, secured, today)],
        "Fixed deposit taken under lien, to cure the excess over the Board's limit",
    )
