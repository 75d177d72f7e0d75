"""Risk staff challenge the groups: a search for what nobody declared, one suggestion rebutted, and a review."""

from datetime import timedelta

from demo.stage import Stage
from diligence.operations.reviews import record_review
from diligence.operations.searching import search
from diligence.operations.suggestions import rebut
from diligence.queries.suggestions import suggestions_of
from norms.groups.interdependence import TESTS, Finding

ORDER = 95


def tell(stage: Stage) -> None:
    lender, risk = stage.nbfc, stage.actor("risk")
    buyer = {test: Finding(test, "depends", "C016") for test in ("receipts", "output")}
    findings = [buyer.get(test, Finding(test, "no")) for test in TESTS]
    record_review(risk, lender, "C017", stage.today - timedelta(45), findings, "Audited accounts and the sales ledger")
    search(lender)
    holding = suggestions_of(lender).get(one="C016", other="C026")
    rebut(risk, holding, "A financial investment: it has no seat on the board, and no voting agreement")
    search(lender)
    search(stage.dealer)
