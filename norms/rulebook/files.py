"""Rulebook files: reading, validating and extending them."""

import difflib
import hashlib
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from norms.book.vocabulary import MARKS, MEASURES, SECURITY_CLASSES
from norms.errors import CannotCalculate, RulebookError
from norms.rulebook.keys import KEYS, key_named
from norms.rulebook.prudential_keys import FOR_CLASSES
from norms.rulebook.rules import Rule, Rules
from norms.rulebook.values import Key
from notation.printing import long_date

FOLDER = Path(__file__).parents[1] / "rulebooks"
_SHIPPED = sorted(path.stem for path in FOLDER.glob("[!_]*.toml"))
# A lender may have given one of these ids to a file of its own, before a rulebook of that id was shipped.
_SHIPPED_LATER = ("hfc-ml",)
DEFAULT = "nbfc-ml"
_HEADER = {"id": str, "title": str, "note": str, "extends": str, "from": date, "documents": dict}


@dataclass(frozen=True, eq=False)
class Rulebook:
    id: str
    title: str
    note: str
    start: date
    extends: str
    # A digest of this file and those that it extends.
    version: str
    documents: Mapping[str, str]
    history: Mapping[str, tuple[Rule, ...]]
    _in_force: dict[date, Rules] = field(default_factory=dict, repr=False)

    @cached_property
    def turning_days(self) -> list[date]:
        """The rulebook's first day, and each later day on which a value changes."""
        return sorted({self.start, *(day for day in self._turns if day > self.start)})

    @cached_property
    def _turns(self) -> set[date]:
        return {rule.start for rules in self.history.values() for rule in rules if rule.start}

    def on(self, day: date) -> Rules:
        if day < self.start:
            raise CannotCalculate(
                f"No rule of {self.id} is in force on {long_date(day)}: it starts on {long_date(self.start)}."
            )
        return self.rules_of(day)

    def rules_of(self, day: date) -> Rules:
        """The values of this day, even if it is before the rulebook starts."""
        since = max((turn for turn in self._turns if turn <= day), default=date.min)
        if since not in self._in_force:
            begun = (rule for rules in self.history.values() for rule in rules if (rule.start or since) <= since)
            latest = {rule.key: rule for rule in begun}
            ordered = {key: latest[key] for key in KEYS if key in latest} | latest
            self._in_force[since] = Rules(self.id, self.version, ordered, self.title, self.history)
        return self._in_force[since]


def shipped_ids() -> list[str]:
    return list(_SHIPPED)


def load_rulebook(name: str) -> Rulebook:
    """A shipped rulebook by its id, or a lender's own by its path."""
    if name in shipped_ids():
        return _shipped(name)
    path = Path(name)
    try:
        return parse_rulebook(path.read_text(encoding="utf-8-sig"), path.name)
    except UnicodeDecodeError:
        raise RulebookError([f"{path.name}: a rulebook must be saved as UTF-8 text"]) from None
    except OSError:
        known = ", ".join(shipped_ids())
        raise RulebookError([f"{name} is neither a rulebook file that can be read nor one of {known}"]) from None


def load_shipped(name: str) -> Rulebook:
    if name not in _SHIPPED:
        raise RulebookError([f"{name} is not one of {', '.join(_SHIPPED)}"])
    return _shipped(name)


@cache
def _shipped(name: str) -> Rulebook:
    return _File((FOLDER / f"{name}.toml").read_text(encoding="utf-8"), f"{name}.toml", shipped=True).read()


@lru_cache(maxsize=64)
def parse_rulebook(text: str, file_name: str) -> Rulebook:
    """A lender's own rulebook, which must extend a shipped one."""
    return _File(text, file_name, shipped=False).read()


class _File:
    def __init__(self, text: str, name: str, shipped: bool) -> None:
        self.text, self.name, self.shipped = text, name, shipped
        self.faults: list[tuple[int, str]] = []

    def read(self) -> Rulebook:
        try:
            document = tomllib.loads(self.text, parse_float=Decimal)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            place = re.search(r"line (\d+)", str(error))
            line = place[1] if place else len(self.text.splitlines())
            raise RulebookError([f"{self.name}, line {line}: not valid TOML: {error}"]) from None
        for number, written in enumerate(self.text.splitlines(), 1):
            if re.search(r"\\(u|U0000)0000", written):
                self.faults.append((number, "text cannot hold the null character"))
        header = self._header(document)
        parent = self._parent(header.get("extends", ""))
        name = header.get("id", Path(self.name).stem)
        if not self.shipped and name in _SHIPPED and name not in _SHIPPED_LATER:
            self._fault("id", f'{name} is a shipped rulebook\'s id; give this one its own, as id = "..."')
        # A shipped file can also take in others' values, and leave out whole tables of those that it inherits.
        included: list[str] = document.pop("includes", []) if self.shipped else []
        omitted: list[str] = document.pop("omits", []) if self.shipped else []
        sources = [*filter(None, [parent]), *map(_shipped, included)]
        history = {
            key: rules for each in sources for key, rules in each.history.items() if key.split(".")[0] not in omitted
        }
        for key, entries in self._leaves(document, ""):
            history[key] = _amended(history.get(key, ()), self._rules(name, key, entries, header.get("from")))
        self._stop_on_faults()
        inherited = parent.start if parent else date.min
        rulebook = Rulebook(
            id=name,
            title=header.get("title", name),
            note=header.get("note", parent.note if parent else ""),
            start=header.get("from", inherited) if self.shipped else inherited,
            extends=header.get("extends", ""),
            version=hashlib.sha256(("".join(each.version for each in sources) + self.text).encode()).hexdigest()[:12],
            documents={name: title for each in sources for name, title in each.documents.items()}
            | header.get("documents", {}),
            history=history,
        )
        if not (self.shipped and name.startswith("_")):
            self._check_whole(rulebook)
        return rulebook

    def _header(self, document: dict[str, Any]) -> dict[str, Any]:
        header = {}
        for name, kind in _HEADER.items():
            if name not in document:
                continue
            if type(value := document.pop(name)) is kind:
                header[name] = value
            else:
                wanted = {str: "text in quotes", date: "a date such as 2027-04-01", dict: "a table"}[kind]
                self._fault(name, f"{name} must be {wanted}")
        return header

    def _parent(self, name: str) -> Rulebook | None:
        if self.shipped:
            return _shipped(name) if name else None
        if name in shipped_ids():
            return _shipped(name)
        self._fault("extends", f"extends must name a shipped rulebook: {', '.join(shipped_ids())}")
        return None

    def _leaves(self, table: dict[str, Any], prefix: str) -> Iterator[tuple[str, list[Any]]]:
        for name, value in table.items():
            key = prefix + name
            if key_named(key):
                yield key, value if isinstance(value, list) and value else [value]
            elif isinstance(value, dict) and "value" not in value:
                yield from self._leaves(value, f"{key}.")
            else:
                near = difflib.get_close_matches(key, KEYS, n=1)
                self._fault(key, f"no rule is called {key}" + (f"; did you mean {near[0]}?" if near else ""))

    def _rules(self, rulebook: str, key: str, entries: list[Any], file_start: date | None) -> list[Rule]:
        rules = []
        for entry in entries:
            try:
                value = _value_of(entry, key_named(key))
            except ValueError as error:
                self._fault(key, f"{key} needs {error}")
            else:
                # In a lender's own file, the date at the top is when its undated values take effect.
                start = entry.get("from", None if self.shipped else file_start)
                rules.append(Rule(key, value, entry["cite"], entry["mark"], start, rulebook))
        if len({rule.start for rule in rules}) < len(rules):
            self._fault(key, f"{key} has two values from the same date")
        return rules

    def _check_whole(self, rulebook: Rulebook) -> None:
        for day in rulebook.turning_days:
            for key, message in _gaps(rulebook.on(day)):
                self._fault(key, f"from {long_date(day)}, {message}")
            self._stop_on_faults()

    def _fault(self, key: str, message: str) -> None:
        self.faults.append((_line_of(self.text, key), message))

    def _stop_on_faults(self) -> None:
        if self.faults:
            raise RulebookError(f"{self.name}, line {line}: {message}" for line, message in sorted(self.faults))


def _value_of(entry: Any, key: Key | None) -> Any:
    assert key is not None
    if not isinstance(entry, dict) or entry.keys() - {"from"} != {"value", "cite", "mark"}:
        raise ValueError('the form { value = ..., cite = "...", mark = "T" }, and may add from = a date')
    if not isinstance(entry["cite"], str) or not entry["cite"].strip():
        raise ValueError("a citation")
    if entry["mark"] not in list(MARKS):
        raise ValueError("a mark of T (text), S (secondary) or R (reading)")
    if type(entry.get("from", date.min)) is not date:
        raise ValueError("from to be a date such as 2027-04-01, with no quotes")
    return False if entry["value"] is False and key.optional else key.read(entry["value"])


def _amended(inherited: tuple[Rule, ...], own: list[Rule]) -> tuple[Rule, ...]:
    """A key's history after amendment. An undated value replaces it all; a dated value is inserted by date."""
    kept = () if any(rule.start is None for rule in own) else inherited
    return tuple(sorted((*kept, *own), key=lambda rule: rule.start or date.min))


def _gaps(rules: Rules) -> Iterator[tuple[str, str]]:
    needed = [key for key, meaning in KEYS.items() if not meaning.optional]
    if rules.applying("repo.net_securities"):
        needed += ["repo.holding_days", *(f"haircut.{name}" for name in SECURITY_CLASSES)]
    if rules.applying("market.link"):
        needed += [key for key in KEYS if key.startswith("market.")]
    if rules.applying("funding.securities_floor"):
        needed.append("minimum.net_owned_fund")
    if rules.applying("asset.advances"):
        needed += FOR_CLASSES
    if not rules.applying("policy.required"):
        needed += ["ceiling.party.total.percent", "ceiling.group.total.percent"]
    yield from ((key, f"{key} has no value") for key in needed if not rules.applying(key))
    if len(rules.value("weight.project", ())) < len(rules.value("weight.project_repaid", ())):
        yield "weight.project", "weight.project has no value"
    if rules.value("weight.measured_as", DEFAULT) not in _SHIPPED:
        yield "weight.measured_as", f"weight.measured_as must name a shipped rulebook: {', '.join(_SHIPPED)}"
    for ceiling in (f"ceiling.{scope}.{measure}" for scope in ("party", "group") for measure in MEASURES):
        if rules.under(ceiling) and not rules.applying(f"{ceiling}.percent"):
            yield ceiling, f"{ceiling} has no percent"


def _line_of(text: str, key: str) -> int:
    """The first line that sets the longest leading part of a dotted key. tomllib keeps no line numbers."""
    wanted, best, table = key.split("."), (0, 1), ""
    for number, line in enumerate(text.splitlines(), 1):
        if heading := re.match(r"\s*\[+([\w. -]+)\]+\s*(#.*)?$", line):
            table = path = heading[1]
        elif setting := re.match(r"\s*([\w. -]+)=", line):
            path = f"{table}.{setting[1]}" if table else setting[1]
        else:
            continue
        parts = [part.strip() for part in path.split(".")][: len(wanted)]
        if parts == wanted[: len(parts)] and len(parts) > best[0]:
            best = (len(parts), number)
    return best[1]
