"""The values of a rulebook that are in force on one date."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from norms.errors import CannotCalculate


class NoSuchRule(CannotCalculate, ValueError):
    """Also a ValueError, so that a template which tries `rules["name"]` goes on to `rules.name`."""


@dataclass(frozen=True, eq=False)
class Rule:
    """One dated, cited value. False means that the rule does not apply."""

    key: str
    value: Any
    cite: str
    mark: str
    start: date | None
    rulebook: str

    @property
    def citation(self) -> str:
        return f"{self.cite} [{self.mark}]"

    @property
    def fingerprint(self) -> str:
        """A digest that changes with the rule's value or citation, but not with how a number is written."""
        plain = json.dumps([self.value, self.cite], default=_plain, sort_keys=True)
        return hashlib.sha256(plain.encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    return f"{value.normalize():f}" if isinstance(value, Decimal) else vars(value)


@dataclass(frozen=True, eq=False)
class Rules:
    rulebook: str
    version: str
    by_key: Mapping[str, Rule]

    def __getitem__(self, key: str) -> Rule:
        if (rule := self.applying(key)) is None:
            raise NoSuchRule(f"The rulebook {self.rulebook} has no value for {key} on this date.")
        return rule

    def applying(self, key: str) -> Rule | None:
        rule = self.by_key.get(key)
        return None if rule is None or rule.value is False else rule

    def value(self, key: str, default: Any = None) -> Any:
        rule = self.applying(key)
        return default if rule is None else rule.value

    def under(self, prefix: str) -> list[Rule]:
        return [rule for key, rule in self.by_key.items() if key.startswith(f"{prefix}.") and rule.value is not False]

    @property
    def addon_name(self) -> str:
        """What earns the add-on: "infrastructure", or a dealer's "AAA bonds"."""
        return str(self["addon.name"].value)

    @property
    def base_name(self) -> str:
        return "Tier 1" if self["capital.base"].value == "tier1" else "Owned fund"
