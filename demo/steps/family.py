"""A parent with a rulebook of its own, and its leasing arm: each within its limits, and together over one."""

from collections.abc import Sequence
from decimal import Decimal

from accounts.operations import change_user
from controls import approvals, confirmations
from controls.access import operator
from controls.edits import Edit
from controls.models import Approval, Lender, Settings, User
from controls.operations import add_lender
from controls.queries import settings_of
from demo.books.common import book_date, facility, lines
from demo.stage import Stage
from exposures.operations.changes import propose
from exposures.operations.consolidation import consolidate
from exposures.operations.loading import Delivery, store
from exposures.recompute.queue import catch_up
from norms.book.rows import Book, Counterparty, Facility, Snapshot

ORDER = 95
PARENT, MEMBER = "Sample Capital Ltd (invented)", "Sample Leasing Ltd (invented)"
AMENDMENT = """extends = "nbfc-ul"
title = "Upper layer, with an invented circular"
note = "The circular that this rulebook takes in is invented for the demo."

[ceiling.party.total]
percent = {{ from = {start}, value = 18, cite = "Invented circular 1, paragraph 2", mark = "T" }}
"""


def _capital(stage: Stage, crore: int) -> Snapshot:
    day = book_date(stage.today, 6)
    return Snapshot(day, "audited", day, lines(paid_up_equity=crore))


def _lender(
    stage: Stage, name: str, rulebook: str, tier1: int, parties: Sequence[Counterparty], loans: Sequence[Facility]
) -> Lender:
    lender = add_lender(operator(), name, Settings(rulebook, stale_days=35))
    book = Book([each._replace(undrawn=Decimal(0)) for each in loans], parties, capital=[_capital(stage, tier1)])
    store(operator(), lender, Delivery.of(book, "loan-system", book_date(stage.today, 1)), "Sample data")
    return lender


def _family(stage: Stage) -> tuple[Lender, Lender, Lender]:
    """Alone they may lend ₹400 crore and ₹125 crore to one party; together, ₹460 crore."""
    cables, tiles = (Counterparty("", name) for name in ("Ravontis Cables Ltd", "Meridova Ceramics Ltd"))
    cables = cables._replace(pan="ZZZCR0101A")
    parent = _lender(
        stage,
        PARENT,
        "nbfc-ul",
        2000,
        [
            cables._replace(counterparty_id="P01"),
            tiles._replace(counterparty_id="P02"),
            Counterparty("P03", "Ostrenza Paper Ltd"),
            Counterparty("P04", MEMBER, "nbfc", "subsidiary"),
        ],
        [
            facility("TL-01", "P01", "term_loan", 375, "Engineering"),
            facility("TL-02", "P02", "term_loan", 320, "Building materials"),
            facility("TL-03", "P03", "term_loan", 210, "Paper"),
            facility("TL-04", "P04", "term_loan", 150, "Financial services"),
        ],
    )
    member = _lender(
        stage,
        MEMBER,
        "nbfc-ml",
        500,
        [
            cables._replace(counterparty_id="7001"),
            tiles._replace(counterparty_id="7002"),
            Counterparty("7003", "Quillon Freight Pvt Ltd"),
        ],
        [
            facility("LS-01", "7001", "lease", 105, "Engineering"),
            facility("LS-02", "7002", "lease", 100, "Building materials"),
            facility("LS-03", "7003", "lease", 70, "Transport"),
        ],
    )
    whole = consolidate(operator(), parent, [member])
    propose(operator(), whole, [Edit(None, _capital(stage, 2300), stage.today)], "Consolidated accounts")
    return parent, member, whole


def tell(stage: Stage) -> None:
    family = parent, member, whole = _family(stage)
    for user in User.objects.all():
        given = {"credit": [parent], "credit2": [member]}.get(user.username, family)
        change_user(operator(), user, user.roles, [*user.lenders.all(), *given], user.is_active)
    risk, risk2, today = stage.actor("risk"), stage.actor("risk2"), stage.today

    old, text = settings_of(parent), AMENDMENT.format(start=f"{today.year + 1}-10-01")
    edit = Edit(old, old._replace(rulebook="our-rulebook.toml", rulebook_text=text), today)
    for lender in (parent, whole):
        if isinstance(request := propose(risk, lender, [edit], "To take in the invented circular"), Approval):
            approvals.approve(risk2, request, "Agrees with the circular")
    rule = next(each for each in old.load_rulebook().on(today).by_key.values() if each.mark != "T")
    note = "Invented for the demo: nobody has compared this value with the text."
    confirmations.confirm(risk, parent, today, rule.key, rule.fingerprint, note)
    for lender in family:
        catch_up(lender)
