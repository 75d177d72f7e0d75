"""The last quarter-end's list for CRILC is signed off, and then a correction to that day has it flagged."""

from controls import approvals
from controls.edits import Edit
from controls.models import Approval
from demo.books.common import cr
from demo.stage import Stage
from exposures.models import FacilityVersion
from exposures.operations.changes import propose
from norms.reports.disclosures import last_quarter_end
from reports.operations import sign_off

ORDER = 97


def tell(stage: Stage) -> None:
    lender, day, risk2 = stage.nbfc, last_quarter_end(stage.today), stage.actor("risk2")
    if (loan := FacilityVersion.objects.on(lender, day).filter(ref="TL-1028").first()) is None:
        return
    sign_off(risk2, lender, "crilc", day, note="Filed with RBI")
    corrected = Edit(loan.row, loan.row._replace(outstanding=cr(149)), day)
    request = propose(stage.actor("risk"), lender, [corrected], "A disbursement on the last day was left out")
    if isinstance(request, Approval):
        approvals.approve(risk2, request, "Agrees with the bank statement")
