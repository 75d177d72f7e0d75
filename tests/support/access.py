"""The words in which tests/access/<area>.py says who may use each route."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from controls.access import Actor
from controls.models import Lender, User

ROLES = ("credit", "risk", "board", "auditor", "admin")
RISK = frozenset({"risk"})
ADMIN = frozenset({"admin"})
AUDITORS = frozenset({"auditor"})
OFFICERS = RISK | {"credit"}
BOOK_READERS = OFFICERS | AUDITORS
READERS = BOOK_READERS | {"board"}
SIGNED_IN = frozenset(ROLES)
ANYONE = SIGNED_IN | {"nobody"}


@dataclass
class World:
    """A lender whose book has parties A and B in group G, and facility F1 to A; and a user in each role."""

    lender: Lender
    users: dict[str, User]

    def actor(self, role):
        return Actor(self.users[role])


class Route:
    """A URL name and, for each method that it offers, the roles allowed.

    `args` takes the World and gives the URL's arguments, making whatever they name. Another lender's user must be
    refused such a URL, unless it is `shared`: about no one lender. With `feed`, a feed token may use it. `browser`
    marks a page that lives under /api/, and `own_account` one that acts only on its caller's own sign-in.
    """

    def __init__(self, name, args=None, *, feed=False, shared=False, browser=False, own_account=False, **methods):
        self.name, self.args, self.methods = name, args, methods
        self.feed, self.shared, self.browser, self.own_account = feed, shared, browser, own_account


def all_routes():
    tables = sorted(path.stem for path in (Path(__file__).parents[1] / "access").glob("[!_]*.py"))
    modules = [import_module(f"tests.access.{table}") for table in tables if not table.startswith("test_")]
    return [route for module in modules for route in module.ROUTES]
