"""The values of a rulebook that are in force on one date."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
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
        """A digest of the value alone. It does not change with how a number is written."""
        return _digest(self.value)

    @property
    def cited_fingerprint(self) -> str:
        """A digest of the value and its citation, which is what the first release stored with a confirmation."""
        return _digest([self.value, self.cite])


# A field added since the first release counts in a digest only when it is set, so that stored digests still match.
_FIRST_FIELDS = {
    *("types", "kinds", "relations", "government", "capital_instrument", "unlisted", "rated"),
    *("title", "counts", "of", "percent", "amount", "per_party", "when", "new_stake_above"),
}


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain, sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal | date):
        return f"{value.normalize():f}" if isinstance(value, Decimal) else value.isoformat()
    defaults = {each.name: each.default for each in fields(value)}
    return {name: each for name, each in vars(value).items() if name in _FIRST_FIELDS or each != defaults[name]}


@dataclass(frozen=True, eq=False)
class Rules:
    rulebook: str
    version: str
    by_key: Mapping[str, Rule]
    title: str = ""
    # Every dated value of each key, for a test that must be applied as it stood on an earlier day.
    history: Mapping[str, tuple[Rule, ...]] = field(default_factory=dict)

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
