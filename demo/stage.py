"""Loads the samples, then lets each module in demo/steps add its part of the story."""

import pkgutil
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from types import ModuleType

from accounts.credentials import new_password
from accounts.operations import add_user
from controls.access import Actor, operator
from controls.models import Lender, Settings, User
from controls.operations import add_lender
from demo import steps
from demo.books import dealer, nbfc
from demo.books.common import MONTHS, book_date
from exposures.operations.loading import Delivery, store
from exposures.recompute.queue import catch_up
from notation.dates import today_in_india

# Name, role, and what to try.
USERS = [
    ("credit", "credit", "check a loan and reserve the headroom"),
    ("credit2", "credit", "a second officer, who sees those reservations"),
    ("risk", "risk", "the work list; change the book"),
    ("risk2", "risk", "the checker, who approves"),
    ("board", "board", "the dashboard"),
    ("auditor", "auditor", "everything, with the audit trail"),
    ("admin", "admin", "users and tokens"),
]


@dataclass(frozen=True)
class Stage:
    today: date
    nbfc: Lender
    dealer: Lender

    def actor(self, name: str) -> Actor:
        return Actor(User.objects.get(username=name))


def build(months: int = MONTHS) -> Stage:
    """A step is a module with `tell(stage)`, and an `ORDER` if it must come early or late (the default is 50)."""
    today = today_in_india()
    stage = Stage(today, _load(nbfc, "loan-system", today, months), _load(dealer, "treasury", today, months))
    for name, role, _ in USERS:
        add_user(operator(), name, [role], [stage.nbfc, stage.dealer])
    found = [import_module(each.name) for each in pkgutil.iter_modules(steps.__path__, f"{steps.__name__}.")]
    for step in sorted(found, key=lambda module: getattr(module, "ORDER", 50)):
        step.tell(stage)
        catch_up(stage.nbfc)
        catch_up(stage.dealer)
    return stage


def _load(sample: ModuleType, source: str, today: date, months: int) -> Lender:
    lender = add_lender(operator(), sample.NAME, Settings(rulebook=sample.RULEBOOK))
    for ago in range(months, -1, -1):
        store(operator(), lender, Delivery.of(sample.book(today, ago), source, book_date(today, ago)), "Sample data")
    catch_up(lender)
    return lender


def new_passwords() -> dict[str, str]:
    """Only digests are stored, so each start makes passwords afresh in order to print them."""
    users = User.objects.filter(username__in=[name for name, _, _ in USERS])
    passwords = {user.username: new_password() for user in users}
    # Not `reset_password`, which would revoke their tokens and make a visitor choose another password.
    for user in users:
        user.set_password(passwords[user.username])
        user.password_is_temporary = False
        user.save()
    return passwords
