"""Who each id or name in a book is."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice

from imports.reader.findings import Findings, quoted, some
from imports.reader.sheet import Sheet
from imports.reader.values import close_to
from norms.book import Counterparty, Membership
from notation.names import name_key

# Where each table names a party, besides `counterparty_id`.
REFERENCES = {"facilities": ("cover_provider", "debtor_id"), "links": ("from_id", "to_id")}
MOST_HINTS = 50


class Register:
    """`stated` is the counterparties table, or None without one; `known` are the parties already stored."""

    def __init__(
        self, stated: Iterable[Counterparty] | None, known: Iterable[Counterparty], findings: Findings
    ) -> None:
        self.closed = stated is not None
        self.listed = {party.counterparty_id: party for party in (*known, *(stated or ()))}
        self.findings = findings
        # Parties that only other tables speak of.
        self.met: dict[str, Counterparty] = {}
        self._by_name: dict[str, list[str]] = {}
        self._named_alone: dict[str, str] = {}
        self._unpadded: dict[str, str] = {}
        self._hints = 0

    @cached_property
    def _listed_by_name(self) -> Mapping[str, list[str]]:
        found = defaultdict(list)
        for id_, party in self.listed.items():
            for key in {name_key(party.name), name_key(id_)} - {""}:
                found[key].append(id_)
        return found

    @cached_property
    def _padded(self) -> Mapping[str, list[str]]:
        found = defaultdict(list)
        for id_ in filter(str.isdigit, self.listed):
            found[id_.lstrip("0")].append(id_)
        return found

    def by_id(self, id_: str, name: str = "") -> str:
        if id_ in self.met:
            if name and not self.met[id_].name:
                self.met[id_] = self.met[id_]._replace(name=name)
            return id_
        if id_ not in self.listed and id_.isdigit() and len(same := self._padded.get(id_.lstrip("0"), [])) == 1:
            self._unpadded[id_] = same[0]
            return same[0]
        if self.closed:
            if id_ not in self.listed:
                raise ValueError(f"The counterparties table has no such id.{self._hint(id_)}")
            return id_
        if id_ not in self.listed and self._named_alone and (found := self._named_alone.get(name_key(id_))):
            return found
        self.met[id_] = Counterparty(id_, name)
        return id_

    def by_name(self, name: str) -> str:
        key = name_key(name)
        if not key:
            raise ValueError("That is not a name.")
        same = self._by_name.get(key) or self._listed_by_name.get(key, [])
        if name in same or len(same) == 1:
            self._named_alone[key] = name if name in same else same[0]
            return self.by_id(self._named_alone[key], name)
        if same:
            raise ValueError(f"This name could be {some(same)}. Give the counterparty_id.")
        if self.closed:
            raise ValueError(f"The counterparties table has no such name.{self._hint(name)}")
        self._by_name[key], self._named_alone[key] = [name], name
        self.met[name] = Counterparty(name, name)
        return name

    def _hint(self, text: str) -> str:
        self._hints += 1
        return close_to(text, islice(self.listed, 200_000), 80) if self._hints <= MOST_HINTS else ""

    def resolve_facilities(self, sheets: Sequence[Sheet]) -> None:
        """Rows with ids come first, so that a row with only a name can find its party among them."""
        nameless = []
        for sheet in sheets:
            ids, names = list(sheet.column("counterparty_id")), list(sheet.column("counterparty_name"))
            named = "counterparty_name" in sheet.values and not self.closed
            for id_, name in dict.fromkeys(zip(ids, names, strict=True) if named else ()):
                if id_ and name:
                    self.by_id(id_, name)
            sheet.values["counterparty_id"] = ids
            self.resolve(sheet, "counterparty_id")
            nameless.append([index for index, id_ in enumerate(ids) if not id_] if "" in ids else [])
        if any(nameless):
            for id_, party in self.met.items():
                self._by_name.setdefault(name_key(party.name or id_), []).append(id_)
        for sheet, indexes in zip(sheets, nameless, strict=True):
            self._resolve_names(sheet, indexes)

    def _resolve_names(self, sheet: Sheet, indexes: list[int]) -> None:
        ids, names = sheet.values["counterparty_id"], list(sheet.column("counterparty_name"))
        column = "counterparty_name" if "counterparty_name" in sheet.values else "counterparty_id"
        found: dict[str, str] = {}
        for index in indexes:
            name = names[index]
            try:
                if not name:
                    raise ValueError("The counterparty's id or name is needed.")
                ids[index] = found.get(name) or found.setdefault(name, self.by_name(name))
            except ValueError as error:
                if (sheet.rows[index], "counterparty_id") not in sheet.faulted:
                    sheet.fault(index, column, str(error), name)

    def resolve(self, sheet: Sheet, column: str) -> None:
        ids = sheet.values.get(column, [])
        changed, errors = {}, {}
        for id_ in filter(None, dict.fromkeys(ids)):
            try:
                if (found := self.by_id(id_)) != id_:
                    changed[id_] = found
            except ValueError as error:
                errors[id_] = str(error)
        for index, id_ in enumerate(ids if changed or errors else ()):
            if id_ in errors:
                sheet.fault(index, column, errors[id_], id_)
            ids[index] = changed.get(id_, id_)

    def resolve_targets(self, sheet: Sheet) -> None:
        """A limit makes no party: one that names nobody is warned of by the assessment."""
        targets = sheet.values.get("target", [])
        for index, (scope, target) in enumerate(zip(sheet.column("scope"), targets, strict=False)):
            if scope == "party" and target and target not in self.listed and target not in self.met:
                try:
                    targets[index] = (
                        self.by_id(target) if self.closed else self._named_alone.get(name_key(target), target)
                    )
                except ValueError as error:
                    sheet.fault(index, "target", str(error), target)

    def note_states(self, sheet: Sheet) -> None:
        if "cover_provider" in sheet.values:
            for cover, provider in set(zip(sheet.column("cover"), sheet.values["cover_provider"], strict=True)):
                if cover == "state_guarantee" and provider in self.met:
                    self.met[provider] = self.met[provider]._replace(kind="state_government")

    def report(self) -> None:
        if self._unpadded:
            taken = some(f"{short} as {full}" for short, full in self._unpadded.items())
            self.findings.notes.append(f"Ids that differ only in leading zeros were matched: {taken}.")
        alike = defaultdict(list)
        for id_ in self.met:
            alike[id_.casefold().lstrip("0")].append(id_)
        if pairs := [" and ".join(map(quoted, ids)) for ids in alike.values() if len(ids) > 1]:
            self.findings.warnings.append(
                f"These ids differ only in case or leading zeros, and count apart: {some(pairs)}."
            )
        new = {id_.casefold(): id_ for id_ in self.met if id_ not in self.listed}
        others = (id_ for id_ in (self.listed if new else ()) if id_.casefold() in new and id_ not in self.met)
        if pairs := [f"{quoted(new[id_.casefold()])} and {quoted(id_)}" for id_ in others]:
            self.findings.doubt(f"These ids differ only in case from stored ones, and count apart: {some(pairs)}.")


def unify_groups(sheets: Sequence[Sheet], stored: Iterable[str], findings: Findings) -> None:
    """ "Tata" and "TATA" are one group: two halves of it could each seem within the limit."""
    first = {group.casefold(): group for group in sorted(stored)}
    known = set(first.values())
    renamed = {}
    for sheet in sheets:
        groups = sheet.values.get("group", [])
        for group in filter(None, dict.fromkeys(groups)):
            if first.setdefault(group.casefold(), group) != group:
                renamed[group] = first[group.casefold()]
        groups[:] = [renamed.get(group, group) for group in groups] if renamed else groups
    for sheet in sheets:
        targets = sheet.values.get("target", [])
        for index, scope in enumerate(sheet.column("scope") if targets else ()):
            if scope == "group":
                targets[index] = first.get(targets[index].casefold(), targets[index])
    if renamed:
        taken = some(f"{quoted(other)} as {quoted(group)}" for other, group in renamed.items())
        findings.warnings.append(f"Group ids that differ only in case were taken as one: {taken}.")
    _doubt_alike_groups(first.values(), known, findings)


def _doubt_alike_groups(groups: Iterable[str], stored: set[str], findings: Findings) -> None:
    """They are not joined, since codes such as G1.1 and G11 can be two groups."""
    alike = defaultdict(list)
    for group in groups:
        alike[name_key(group)].append(group)
    if pairs := [" and ".join(map(quoted, ids)) for ids in alike.values() if ids[1:] and not stored.issuperset(ids)]:
        findings.doubt(f"These groups differ only in spacing or punctuation, and count apart: {some(pairs)}.")


def stated_memberships(sheet: Sheet) -> Iterator[tuple[Membership, int]]:
    """Those that a `group` column states, each with the first record that does."""
    if groups := sheet.values.get("group"):
        pairs = zip(reversed(groups), reversed(sheet.values["counterparty_id"]), strict=True)
        first = dict(zip(pairs, range(len(groups) - 1, -1, -1), strict=True))
        for (group, party), index in sorted(first.items(), key=lambda each: each[1]):
            if group and party:
                yield Membership(group, party, stated_in=sheet.table.name), index
