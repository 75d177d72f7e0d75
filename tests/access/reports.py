from exposures.recompute.queue import catch_up
from notation.dates import today_in_india
from reports.document import KINDS
from reports.models import SignedReport
from reports.operations import sign_off
from tests.support.access import READERS, RISK, Route


def a_signed_report(world):
    catch_up(world.lender)
    signed = SignedReport.objects.filter(lender=world.lender).first()
    return [(signed or sign_off(world.actor("risk"), world.lender, "large-exposures", today_in_india())).pk]


ROUTES = [
    Route("reports", GET=READERS),
    *(Route(f"report-{kind}", GET=READERS, POST=RISK) for kind in KINDS),
    Route("signed-report", a_signed_report, GET=READERS),
    *(Route(f"api-report-{kind}", GET=READERS) for kind in KINDS),
    Route("api-reports", GET=READERS),
    Route("api-signed-reports", GET=READERS, POST=RISK),
    Route("api-signed-report", a_signed_report, GET=READERS),
    Route("api-signed-report-file", a_signed_report, GET=READERS),
]
