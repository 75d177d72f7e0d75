from decimal import Decimal

import pytest
from django.db import DatabaseError, connection, transaction

from controls import approvals, audit
from controls.access import operator
from controls.edits import Edit, edits_from
from controls.errors import Conflict, Forbidden, Invalid
from controls.models import Approval, AuditEntry, Change
from controls.operations import set_second_approval
from controls.queries import settings_of
from exposures.models import FacilityVersion
from exposures.operations.changes import propose
from exposures.operations.loading import Delivery, store
from exposures.queries.effects import effect_of_edits
from norms.book.rows import Counterparty, Limit, Link, Membership
from notation.dates import today_in_india
from tests.support.books import book, capital, cr, edit, load, loan, make_lender, whole_ledger

TODAY = today_in_india()
A, IN_G = Counterparty("A", "A"), Membership("G", "B")
BOOK = book(loan("A", 210), loan("B", 210), memberships=[Membership("G", "A"), IN_G])
LEAVE = Edit(IN_G, None, TODAY, "main")


@pytest.fixture
def lender(db):
    return make_lender(BOOK)


@pytest.fixture
def maker(lender, as_role):
    return as_role(lender, "risk", "maker")


@pytest.fixture
def checker(lender, as_role):
    return as_role(lender, "risk", "checker")


def members(lender):
    return whole_ledger(lender, TODAY).group("G").members


def test_leaving_a_group_waits_for_a_different_risk_user(lender, maker, checker, as_role):
    request = propose(maker, lender, [LEAVE], "Sold")
    [move] = effect_of_edits(lender, edits_from(request.payload)).moves
    assert (move.id, move.closes_breach, members(lender)) == ("G", True, ("A", "B"))
    outsider = as_role(make_lender(name="Other"), "risk", "outsider")
    for actor in (maker, operator(), outsider, as_role(lender, "credit"), as_role(lender, "admin")):
        with pytest.raises(Forbidden):
            approvals.approve(actor, request)
    with pytest.raises(DatabaseError), transaction.atomic():
        Approval.objects.update(state="approved", decided_by=maker.user)
    approvals.approve(checker, request)
    assert members(lender) == ("A",)
    assert Change.objects.values_list("made_by", "approved_by", "reason").last() == ("maker", "checker", "Sold")
    with pytest.raises(Conflict, match="already approved"):
        approvals.approve(checker, request)


def test_what_waits_and_what_does_not(lender, maker):
    settings = settings_of(lender)
    waiting = [
        *(
            Edit(A, A._replace(**change), TODAY)
            for change in ({"kind": "state_government"}, {"pan": "AAACZ1234K"}, {"relation": "nofhc"})
        ),
        *(
            Edit(None, row, TODAY)
            for row in (
                loan("A", 1, "X"),
                capital(5, TODAY),
                Link("A", "control", "B"),
                Limit("policy", "party", amount=cr(1)),
            )
        ),
        Edit(settings, settings._replace(rulebook="nbfc-ml-ifc"), TODAY),
    ]
    assert {type(propose(maker, lender, [each])) for each in waiting} == {Approval}
    assert isinstance(propose(maker, lender, [Edit(A, A._replace(name="Acme"), TODAY)]), Approval)
    assert isinstance(propose(maker, lender, [Edit(A, A._replace(address="4 Invented Road"), TODAY)]), Change)
    with pytest.raises(Forbidden, match="approved by a checker"):
        store(maker, lender, Delivery.of(BOOK, "main", TODAY))


def test_a_request_is_void_once_its_rows_change_or_it_is_edited(lender, maker, checker):
    stored = BOOK.facilities[0]._replace(source="main")
    outdated = propose(maker, lender, [Edit(stored, stored._replace(outstanding=cr(1)), TODAY)])
    edited = propose(maker, lender, [LEAVE])
    fresh = propose(maker, lender, [LEAVE], "With a reason", instead_of=edited)
    load(lender, book(loan("A", 211), *BOOK.facilities[1:], memberships=BOOK.memberships))
    for request in (outdated, edited):
        with pytest.raises(Conflict, match="void"):
            approvals.approve(checker, request)
    assert approvals.approve(checker, fresh).state == "approved"


def test_the_operator_may_switch_it_off_but_a_credit_officer_still_waits(lender, maker, as_role):
    with pytest.raises(Forbidden):
        set_second_approval(maker, lender, False, "")
    set_second_approval(operator(), lender, False, "Two staff")
    assert AuditEntry.objects.values_list("action", "after", "reason").first() == (
        "lender.second_approval",
        False,
        "Two staff",
    )
    assert isinstance(propose(maker, lender, [LEAVE]), Change)
    credit, new = as_role(lender, "credit"), Edit(None, Counterparty("N"), TODAY)
    assert isinstance(propose(credit, lender, [new, Edit(None, Membership("G", "N"), TODAY)]), Approval)
    with pytest.raises(Forbidden):
        propose(credit, lender, [new, Edit(None, Membership("K", "A"), TODAY)])


@pytest.mark.parametrize(
    ("row", "field"),
    [
        (loan("NOBODY", 1, "X"), "counterparty_id"),
        (loan("A", 1), "facility_id"),
        (loan("A", 1, "X", cash_margin=-1), "cash_margin"),
        (A, "counterparty_id"),
        (Link("A", "control", "A"), "to_id"),
        (Link("C", "votes", "B", Decimal("41.01")), "percent"),
        (Limit("board_extra", "party", "A", Decimal(1), reason="Resolution 1"), "percent"),
        (Limit("policy", "party", percent=Decimal(9), start=TODAY.replace(year=2020, day=1)), "start"),
    ],
)
def test_a_bad_edit_names_its_field_and_stores_nothing(lender, row, field):
    for first in (
        Counterparty("C"),
        Link("A", "votes", "B", Decimal(60)),
        Limit("policy", "party", percent=Decimal(20)),
    ):
        edit(lender, None, first)
    changes = Change.objects.count()
    with pytest.raises(Invalid) as refusal:
        edit(lender, None, row)
    assert (list(refusal.value.fields), Change.objects.count()) == ([field], changes)


def test_an_edit_to_a_row_that_has_since_changed_is_refused(lender):
    seen = loan("A", 209, "F1", source="main")
    with pytest.raises(Conflict, match="not as you saw it"):
        edit(lender, seen, None)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: FacilityVersion.objects.update(outstanding=0),
        lambda: FacilityVersion.objects.all()._raw_delete("default"),
        lambda: FacilityVersion.objects.bulk_create(
            [each for each in FacilityVersion.objects.all() if not setattr(each, "pk", None)]
        ),
        lambda: Change.objects.update(made_by="somebody"),
        lambda: AuditEntry.objects.update(actor="somebody"),
        lambda: AuditEntry.objects.all().delete(),
        lambda: connection.cursor().execute("SET CONSTRAINTS ALL IMMEDIATE; TRUNCATE controls_auditentry"),
    ],
    ids=["overwrite", "delete", "overlap", "change", "alter audit", "remove audit", "empty audit"],
)
def test_the_database_keeps_history(lender, attempt):
    with pytest.raises(DatabaseError), transaction.atomic():
        attempt()


@pytest.mark.parametrize(
    ("tampering", "fault"),
    [
        ("UPDATE controls_auditentry SET actor = 'somebody' WHERE number = 2", "Audit entry 2 has been altered."),
        ("DELETE FROM controls_auditentry WHERE number = 2", "Audit entries 2 to 2 have been removed."),
        ("DELETE FROM controls_auditentry WHERE number = 3", "The audit trail should end at entry 3"),
    ],
)
def test_the_chain_shows_what_a_database_owner_did(lender, tampering, fault):
    edit(lender, None, loan("A", 1.25, "X"))
    assert list(audit.chain_faults(str(audit.head()))) == []
    assert len(list(audit.chain_faults("3:another"))) == 1
    with connection.cursor() as cursor:
        cursor.execute(f"SET LOCAL session_replication_role = replica; {tampering}")
    assert [each.startswith(fault) for each in audit.chain_faults()] == [True]
