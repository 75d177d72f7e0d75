from capital.models import SnapshotVersion
from controls.edits import Edit
from controls.models import AuditEntry
from exposures.models import FacilityVersion, LimitVersion
from exposures.operations.changes import propose
from groups.models import MembershipVersion
from norms.book.rows import Limit
from notation.dates import today_in_india
from sanctions.models import Referral
from sanctions.operations.checks import run_check
from sanctions.operations.holds import place_hold
from tests.support.access import AUDITORS, BOOK_READERS, OFFICERS, READERS, RISK, SIGNED_IN, Route
from tests.support.books import cr, edit, proposal


def stored(model):
    return lambda world: [model.objects.filter(lender=world.lender).first().ref]


def check(world):
    return [run_check(world.actor("credit"), world.lender, proposal("A", 1)).pk]


def referral(world):
    return [Referral.objects.create(referred_id=check(world)[0], referred_by=world.users["credit"]).pk]


def hold(world):
    return [place_hold(world.actor("credit"), world.lender, proposal("A", 1))[0].pk]


def approval(world):
    loan = FacilityVersion.objects.get(lender=world.lender, ref="F1")
    return [propose(world.actor("risk"), world.lender, [Edit(loan.row, None, TODAY, loan.source)]).pk]


def sector_limit(world):
    edit(world.lender, None, Limit("policy", "sector", "Steel", amount=cr(500)))
    return ["sector:steel"]


TODAY = today_in_india()
SUGGESTIONS = ("suggest-parties", "suggest-groups", "suggest-targets", "suggest-facilities")
FIGURES = ("dashboard", "positions", "groups", "capital", "limits", "exemptions", "rulebook", "search", "waiting")
LISTS = ("counterparties", "memberships", "facilities", "trades", "settings", "checks", "holds", "approvals")
ROUTES = [
    Route("home", GET=SIGNED_IN),
    Route("amount-in-words", GET=SIGNED_IN),
    Route("guide", lambda world: ["first-day"], shared=True, GET=SIGNED_IN),
    Route("guide-image", lambda world: ["check.png"], shared=True, GET=SIGNED_IN),
    *(Route(name, GET=READERS) for name in FIGURES),
    *(Route(name, GET=BOOK_READERS) for name in (*LISTS, *SUGGESTIONS)),
    Route("party", lambda world: ["A"], GET=READERS),
    Route("group", lambda world: ["G"], GET=READERS),
    Route("snapshot", stored(SnapshotVersion), GET=READERS),
    Route("portfolio-limit", sector_limit, GET=READERS),
    Route("facility", lambda world: ["F1"], GET=BOOK_READERS),
    Route("membership", stored(MembershipVersion), GET=BOOK_READERS),
    Route("limit", stored(LimitVersion), GET=BOOK_READERS),
    Route("derivative", lambda world: ["T1"], GET=BOOK_READERS),
    Route("repo", lambda world: ["R1"], GET=BOOK_READERS),
    Route("work", GET=RISK),
    Route("check", GET=OFFICERS, POST=OFFICERS),
    Route("kept-check", check, GET=BOOK_READERS, POST=OFFICERS),
    Route("referrals", GET=READERS),
    Route("referral", referral, GET=READERS),
    Route("certificate", check, GET=BOOK_READERS),
    Route("hold", hold, GET=BOOK_READERS, POST=OFFICERS),
    Route("approval", approval, GET=BOOK_READERS, POST=OFFICERS),
    Route("add-counterparty", GET=OFFICERS, POST=OFFICERS),
    Route("add-record", lambda world: ["facilities"], shared=True, GET=RISK, POST=RISK),
    Route("add-cut", GET=RISK, POST=RISK),
    Route("change-record", lambda world: ["facilities", "F1"], GET=RISK, POST=RISK),
    Route("end-record", lambda world: ["facilities", "F1"], GET=RISK, POST=RISK),
    Route("change-settings", GET=RISK, POST=RISK),
    *(Route(name, GET=AUDITORS) for name in ("audit", "audit-verify", "audit-roles")),
    Route("regroup", GET=RISK, POST=RISK),
    Route("audit-entry", lambda world: [AuditEntry.objects.filter(lender=world.lender).first().number], GET=AUDITORS),
]
