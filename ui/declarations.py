"""What a views module may declare, so that a new feature joins the menu and other pages without editing them."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal

from django.apps import apps
from django.http import HttpRequest

Section = Literal["To do", "Uploads", "Exposure", "Sanction", "Book", "Limits", "Reports", "Administration"]


@dataclass(frozen=True)
class Entry:
    """A page in the menu, in a module's `navigation`. It shows to users who have `right`, `when` it applies."""

    label: str
    url_name: str
    section: Section
    order: int = 50
    right: Enum | None = None
    count: Callable[[HttpRequest], int] | None = None
    when: Callable[[HttpRequest], bool] | None = None


@dataclass(frozen=True)
class Panel:
    """A piece of another module's page, declared in a module's `panels`.

    `context` takes the request and the page's subject, and returns the template's context, or None to hide the panel.
    With `tab`, the panel is a tab of its own on a page that has tabs.
    """

    place: str
    template: str
    context: Callable[[HttpRequest, Any], Mapping[str, Any] | None]
    order: int = 50
    right: Enum | None = None
    tab: str = ""


@cache
def declared(name: str) -> tuple[Any, ...]:
    """Everything in the module-level lists of that name, across the `views` packages of this project's apps."""
    found: list[Any] = []
    for app in apps.get_app_configs():
        spec = find_spec(f"{app.name}.views") if "." not in app.name else None
        if spec is None or spec.submodule_search_locations is None:
            continue
        for module in pkgutil.iter_modules(spec.submodule_search_locations, f"{spec.name}."):
            found += getattr(import_module(module.name), name, ())
    return tuple(found)
