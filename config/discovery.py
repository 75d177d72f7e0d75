"""Finds commands, routes and tasks by where they are, so that adding one edits no list."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

APPS = [
    "controls", "capital", "groups", "exposures", "breaches", "sanctions", "positions", "prudential", "outlook",
    "dashboard", "imports", "diligence", "committee", "reports", "alerts", "onboarding", "accounts", "ui",
]  # fmt: skip


def modules_in(name: str) -> Iterator[ModuleType]:
    """The module of that name, if there is one, and its children in order when it is a package."""
    if find_spec(name) is None:
        return
    module = import_module(name)
    yield module
    for child in pkgutil.iter_modules(getattr(module, "__path__", [])):
        yield import_module(f"{name}.{child.name}")


def rooms(room: str) -> Iterator[ModuleType]:
    """Every app's modules under `views`, `api` or `tasks`."""
    for app in APPS:
        yield from modules_in(f"{app}.{room}")
