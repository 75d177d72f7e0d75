from controls.access import Actor
from controls.edits import Edit
from exposures.operations.changes import propose
from norms.book.rows import Counterparty
from notation.dates import today_in_india
from sanctions.models import Referral
from sanctions.operations.checks import run_check
from sanctions.operations.holds import place_hold
from tests.support.access import AUDITORS, BOOK_READERS, OFFICERS, READERS, RISK, Route
from tests.support.books import proposal


def a_check(world):
    return [run_check(world.actor("credit"), world.lender, proposal("A", 10)).pk]


def a_referral(world):
    return [Referral.objects.create(referred_id=a_check(world)[0], referred_by=world.users["credit"]).pk]


def a_hold(world):
    return [place_hold(world.actor("credit"), world.lender, proposal("A", 10))[0].pk]


def a_request(world):
    """The credit officer's."""
    edit = Edit(None, Counterparty("N", "Narmada Foods"), today_in_india())
    return [propose(Actor(world.users["credit"]), world.lender, [edit]).pk]


def table(plural, singular, id_):
    return [
        Route(f"api-{plural}", GET=BOOK_READERS, POST=RISK),
        Route(f"api-{singular}", lambda world: [id_], GET=BOOK_READERS, PATCH=RISK, DELETE=RISK),
    ]


ROUTES = [
    Route("api-lenders", GET=READERS),
    Route("api-audit", GET=AUDITORS),
    Route("api-positions", GET=READERS),
    Route("api-party-position", lambda world: ["A"], GET=BOOK_READERS),
    Route("api-group-position", lambda world: ["G"], GET=BOOK_READERS),
    Route("api-breaches", GET=READERS),
    Route("api-checks", GET=BOOK_READERS, POST=OFFICERS),
    Route("api-check", a_check, GET=BOOK_READERS),
    Route("api-check-refer", a_check, POST=OFFICERS),
    Route("api-referrals", GET=BOOK_READERS),
    Route("api-referral-resolve", a_referral, POST=RISK),
    Route("api-holds", GET=BOOK_READERS, POST=OFFICERS),
    Route("api-hold", a_hold, GET=BOOK_READERS),
    *(
        Route(f"api-hold-{verb}", a_hold, POST=OFFICERS)
        for verb in ("release", "sanction", "extend", "reduce", "match")
    ),
    Route("api-approvals", GET=BOOK_READERS),
    Route("api-approval", a_request, GET=BOOK_READERS),
    Route("api-approval-approve", a_request, POST=RISK),
    Route("api-approval-reject", a_request, POST=RISK),
    Route("api-approval-withdraw", a_request, POST={"credit"}),
    Route("api-settings", GET=BOOK_READERS, PATCH=RISK),
    Route("api-groups", GET=BOOK_READERS, POST=RISK),
    Route("api-group", lambda world: ["G"], GET=BOOK_READERS, PATCH=RISK),
    Route("api-counterparties", GET=BOOK_READERS, POST=OFFICERS),
    Route("api-counterparty", lambda world: ["A"], GET=BOOK_READERS, PATCH=RISK),
    *table("facilities", "facility", "F1"),
    *table("derivatives", "derivative", "T1"),
    *table("repos", "repo", "R1"),
    *table("memberships", "membership", "G|A||memberships"),
    *table("links", "link", "A|depends_on|D|"),
    *table("limits", "limit", "policy|party|D|"),
    *table("capital", "snapshot", "2024-03-31"),
]
