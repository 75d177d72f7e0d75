"""Resolves each id or name in a book's tables to a party, using the directory, and rewrites the cells."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice, repeat
from operator import attrgetter

import numpy as np

from imports.reader.cells import Cells
from imports.reader.doubts.clashes import Past, Questions
from imports.reader.parsing.values import close_to
from imports.reader.problems import Findings, quoted, some
from imports.reader.schema import TABLES
from imports.reader.sheet import Rows, Sheet
from norms.book.columns import Coded
from norms.book.parties import connected_parts
from norms.book.rows import Assumed, Counterparty, Membership
from norms.book.vocabulary import SECURITIES
from norms.doubts import Doubt
from norms.identity.directory import Ambiguous, Directory, are_distinct, is_named_alone, name_of
from notation.instruments import issuer_code, issuer_name
from notation.names import name_key

# Where each table names a party, besides `counterparty_id`.
REFERENCES = {"facilities": ("cover_provider", "debtor_id"), "links": ("from_id", "to_id")}
# What a row may say of its borrower.
FACTS = ("kind", "pan", "cin", "lei", "related_party")
_BESIDE_THE_ID = ("counterparty_name", *FACTS)
_FILLED = ("name", "pan", "cin", "lei", "public_sector")
MOST_HINTS = 50
_id_of = attrgetter("counterparty_id")

# A row's id, name and facts, in that order, each blank where it is not given.
Said = tuple[str, ...]


def identify(
    sheets: Mapping[str, list[Sheet]],
    known: Iterable[Counterparty],
    groups: Iterable[str],
    past: Past,
    findings: Findings,
) -> "Register":
    """Replaces each party or group name with its id. `known` and `groups` are the stored parties and groups."""
    register = Register(Directory(known, groups, past.issuers), past, findings)
    register.state(sheets.get("counterparties", []))
    register.resolve_borrowers([*sheets.get("facilities", []), *filter(_has_names, sheets.get("memberships", []))])
    for table, each in sheets.items():
        for sheet in each:
            is_done = table in ("facilities", "counterparties") or _has_names(sheet)
            for column in (*(() if is_done else ("counterparty_id",)), *REFERENCES.get(table, ())):
                register.resolve(sheet, column)
            register.note_states(sheet)
    register.resolve_groups([sheet for table in TABLES for sheet in sheets.get(table, ())])
    for sheet in sheets.get("limits", []):
        register.resolve_targets(sheet)
    register.report()
    return register


def _has_names(sheet: Sheet) -> bool:
    return "counterparty_name" in sheet.values


def _said(sheet: Sheet) -> Cells[Said]:
    blank = Cells.constant("", len(sheet))
    return Cells.zipped(*(sheet.values.get(name, blank) for name in ("counterparty_id", *_BESIDE_THE_ID)))


def _party(said: Said) -> Counterparty:
    id_, name, kind, pan, cin, lei, related = (each or "" for each in said)
    return Counterparty(id_, issuer_name(name), kind or Assumed("company"), "", pan, cin, lei, related_party=related)


def _filled(party: Counterparty, more: Counterparty) -> Counterparty:
    """Fills the party's blank fields from `more`. It keeps its own values, but is related if either is."""
    blanks = {name: getattr(more, name) for name in _FILLED if not getattr(party, name)}
    kind = more.kind if isinstance(party.kind, Assumed) else party.kind
    related = "yes" if more.related_party == "yes" else party.related_party or more.related_party
    return party._replace(**blanks, kind=kind, related_party=related)


class Register:
    def __init__(self, directory: Directory, past: Past, findings: Findings) -> None:
        self.directory, self.findings = directory, findings
        self.stored = dict(directory.records)
        self.questions = Questions(self.stored, past, findings)
        # Each party in the counterparties table, with its place. If that table exists, no other table adds parties.
        self.listed: dict[str, int] = {}
        self._table = Rows(Counterparty, [])
        # Parties that appear only in other tables, with the details that those tables give.
        self.met: dict[str, Counterparty] = {}
        self._unpadded: dict[str, str] = {}
        self._by_isin: dict[str, str] = {}
        self._hints = 0

    def state(self, sheets: Sequence[Sheet]) -> None:
        self._table = Rows(Counterparty, sheets)
        for sheet in sheets:
            # Every table then shares one string for each id.
            ids = sheet.cells("counterparty_id")
            sheet.values["counterparty_id"] = Cells(ids.codes, ids.values)
        parties = list(self._table)
        given = set(map(_id_of, parties)) if self.stored else ()
        for place, party in enumerate(parties if self.stored else ()):
            if self.stored.get(party.counterparty_id) != party:
                parties[place] = self._beside_stored(party, place, given)
        self.listed = dict(zip(map(_id_of, parties), count()))
        self.directory.add_all(parties)

    def _beside_stored(self, party: Counterparty, place: int, given: Container[str]) -> Counterparty:
        """A row of the counterparties table, with the id and the other details that are stored for it."""
        id_ = party.counterparty_id
        if (found := self.directory.with_id(party)) in self.stored and found not in given:
            sheet, index = self._table.locate(place)
            self._unpadded[id_] = sheet.editable("counterparty_id")[index] = found
            party = party._replace(counterparty_id=(id_ := found))
        if (old := self.stored.get(id_)) and old != party:
            self.questions.compare_with_stored(party)
            party = _filled(party, old)._replace(merged_into=old.merged_into)
        return party

    def _meet(self, id_: str, given: Counterparty) -> str:
        """Keeps what a row says of a party that has been found, or is new."""
        known = self.directory.records.get(id_)
        if known is None and not self.listed and given.counterparty_id == id_:
            self.met[id_] = given
        elif id_ in self.listed:
            sheet, index = self._table.locate(self.listed[id_])
            for name in (name for name in ("pan", "cin", "lei") if getattr(given, name)):
                cells = sheet.editable(name)
                cells[index] = cells[index] or getattr(given, name)
            # A loan file's "no" is often a default, so it does not overrule the table's relation.
            if given.related_party == "yes":
                sheet.editable("related_party")[index] = "yes"
        elif not self.listed:
            given = given if given.counterparty_id == id_ else given._replace(counterparty_id=id_)
            self.met[id_] = _filled(self.met[id_], given) if id_ in self.met else given
        if known is None or (known is not given and known != (given := _filled(known, given))):
            self.directory.add(given)
        return id_

    def _unknown(self, what: str, text: str) -> ValueError:
        self._hints += 1
        hint = close_to(text, islice(self.directory.records, 200_000), 80) if self._hints <= MOST_HINTS else ""
        return ValueError(f"The counterparties table has no such {what}.{hint}")

    def by_id(self, given: Counterparty) -> str:
        id_ = given.counterparty_id
        found = self.directory.with_id(given)
        # Within one file, an id that starts with a zero has not lost its zeros, so it is a different party.
        if found not in (None, id_) and found in self.met and found not in self.stored and id_.startswith("0"):
            found = None
        if found is None and not given.name and name_of(given):
            # An export with one column for both may put a name where the id goes.
            namesakes = self.directory.namesakes(given._replace(name=id_))
            found = next((each.counterparty_id for each in namesakes if each.name == each.counterparty_id), None)
        elif found and found != id_:
            self._unpadded[id_] = found
        if found is None and self.listed:
            raise self._unknown("id", id_)
        return self._meet(found or id_, given)

    def by_name(self, given: Counterparty, spelling: str) -> str | None:
        """The party with this name, or None if no party has it yet."""
        if not name_key(given.name):
            raise ValueError("That is not a name." if spelling else "The counterparty's id or name is needed.")
        found = self.directory.with_name(given._replace(name=spelling))
        self.questions.compare_with_former(given.name, found)
        # A file that spells a stored name in its own way does not rename the party.
        return found and self._meet(found, given._replace(name=found * (self.directory.records[found].name == found)))

    def _new_by_name(self, given: Counterparty) -> str:
        if self.listed:
            raise self._unknown("name", given.name)
        is_taken = given.name in self.directory.records
        id_ = f"{given.name} ({given.pan or given.cin or given.lei})" if is_taken else given.name
        return self._meet(id_, given._replace(counterparty_id=id_))

    def resolve_borrowers(self, sheets: Sequence[Sheet]) -> None:
        """Rows with ids come first, so that a row with only a name can find its party among them."""
        if all(map(self._take_listed_ids, sheets)):
            self._adopt_those_named_alone()
            return
        saids = {sheet: _said(sheet) for sheet in sheets}
        everyone = dict.fromkeys(said for each in saids.values() for said in each.values)
        found: dict[Said, str | ValueError] = {}
        first: dict[str, tuple[Counterparty, str]] = {}
        # An id that has its leading zeros must be known before one that lost them, and a name before a blank.
        with_ids = sorted((said for said in everyone if said[0]), key=lambda said: (said[0][0] != "0", not said[1]))
        for said in with_ids:
            given = _party(said)
            try:
                if said[0] in first:
                    earlier, id_ = first[said[0]]
                    self.questions.compare_in_file(earlier, given)
                    found[said] = self._meet(id_, given)
                else:
                    found[said] = id_ = self.by_id(given)
                    first[said[0]] = given, id_
            except ValueError as error:
                found[said] = error
                continue
            if id_ in self.listed:
                self.questions.compare_in_file(self.directory.records[id_], given)
            elif id_ in self.stored:
                self.questions.compare_with_stored(given._replace(counterparty_id=id_))
        self._adopt_those_named_alone()
        if len(with_ids) < len(everyone):
            found |= self._resolve_names([said for said in everyone if not said[0]], saids)
        faulty = {said for said, each in found.items() if isinstance(each, ValueError)}
        for sheet, each in saids.items():
            for index in each.rows_with(faulty):
                column = "counterparty_name" if _has_names(sheet) and not each[index][0] else "counterparty_id"
                if (sheet.rows[index], "counterparty_id") not in sheet.faulted:
                    value = sheet.values[column][index] if column in sheet.values else ""
                    sheet.fault(index, column, str(found[each[index]]), value)
                sheet.bad.add(index)
            sheet.values["counterparty_id"] = each.map(lambda said: said[0] if said in faulty else found[said])

    def _take_listed_ids(self, sheet: Sheet) -> bool:
        """Whether its rows say nothing of their borrowers but ids that the counterparties table has.

        If so, the column takes that table's own ids, in its order: a large book is then walked through neighbouring
        memory, which is several times faster.
        """
        ids = sheet.cells("counterparty_id")
        if "" in ids or not sheet.values.keys().isdisjoint(_BESIDE_THE_ID):
            return False
        places = np.fromiter(map(self.listed.get, ids.values, repeat(-1)), np.intp, len(ids.values))
        if (places < 0).any():
            return False
        listed = [*chain.from_iterable(each.column("counterparty_id") for each in self._table.sheets)]
        used = Coded(places, listed).used()
        sheet.values["counterparty_id"] = Cells(used.codes[ids.codes], used.values)
        return True

    def _adopt_those_named_alone(self) -> None:
        """Merges a stored party that has only a name into the one party that this file gives that name and an id.

        Every such file states the merge again. Otherwise, reversing the first file would separate the two.
        """
        if not any(map(is_named_alone, self.stored.values())):
            return
        for id_ in [*self.listed, *self.met]:
            party, old = self.directory.records[id_], self.stored.get(id_)
            if not (alone := self.directory.known_by_name_as(party)):
                continue
            if alone.merged_into:
                if alone.counterparty_id in self.listed:
                    continue
            elif old and name_of(old):
                continue
            else:
                said = f"{quoted(alone.counterparty_id)}, known until now by name alone, is the same as {id_}."
                self.findings.notes.append(said)
            self.met[alone.counterparty_id] = Counterparty(alone.counterparty_id, alone.name, merged_into=id_)
            self.directory.add(alone._replace(merged_into=id_))

    def _resolve_names(
        self, nameless: Sequence[Said], saids: Mapping[Sheet, Cells[Said]]
    ) -> dict[Said, str | ValueError]:
        codes: defaultdict[Said, list[str]] = defaultdict(list)
        for sheet in (sheet for sheet in saids if "isin" in sheet.values):
            # The ISIN on a loan is that of its collateral.
            for said, isin, type_ in Cells.zipped(saids[sheet], sheet.values["isin"], sheet.column("type")).values:
                if isin and type_ in SECURITIES and (code := issuer_code(isin)) and not said[0]:
                    codes[said].append(code)
        # Spellings and ISINs that lead to one another are one issuer, whichever row comes first.
        pairs = ((("name", name_key(said[1] or "")), ("isin", code)) for said, each in codes.items() for code in each)
        issuers = {node: number for number, part in enumerate(connected_parts(pairs)) for node in part}
        holder = {
            issuers[node]: id_
            for code, id_ in self.directory.issuers.items()
            if (node := ("isin", code)) in issuers and id_ in self.directory.records
        }
        found: dict[Said, str | ValueError] = {}
        for may_add in (False, True):
            for said in (said for said in nameless if said not in found):
                given = _party(said)
                issuer = issuers.get(("name", name_key(given.name))) if issuers else None
                try:
                    id_ = self.by_name(given, said[1] or "")
                    if id_ is None and may_add:
                        id_ = self._by_issuer(given, holder.get(issuer, "") if issuer is not None else "")
                except ValueError as error:
                    found[said] = error
                    continue
                if id_ is not None:
                    found[said] = id_
                    if issuer is not None:
                        holder.setdefault(issuer, id_)
        return found

    def _by_issuer(self, given: Counterparty, holder: str) -> str:
        if not holder or are_distinct(given, self.directory.records[holder]):
            return self._new_by_name(given)
        self._by_isin[given.name] = holder
        self.directory.also_called(holder, given.name)
        return self._meet(holder, given._replace(name=""))

    def resolve(self, sheet: Sheet, column: str) -> None:
        """Resolves a cell of a column that may hold either an id or a name."""
        ids = Cells.of(sheet.values.get(column, []))
        changed, errors = {}, {}
        for text in (text for text in ids.distinct() if text and text not in self.listed):
            try:
                given = Counterparty(text)
                named = None if self.directory.with_id(given) else self.directory.with_name(Counterparty("", text))
                if (found := self._meet(named, given) if named else self.by_id(given)) != text:
                    changed[text] = found
            except ValueError as error:
                errors[text] = str(error)
        for index in ids.rows_with(errors):
            sheet.fault(index, column, errors[ids[index]], ids[index])
        if changed:
            sheet.values[column] = ids.replaced(changed)

    def resolve_groups(self, sheets: Sequence[Sheet]) -> None:
        """ "Tata" and "TATA" are one group: two halves of it could each seem within the limit."""
        respelt = {}
        for sheet in (sheet for sheet in sheets if "group" in sheet.values):
            groups = sheet.cells("group")
            for group in filter(None, groups.distinct()):
                if (found := self.directory.group(group)) != group:
                    respelt[group] = found
            sheet.values["group"] = groups.replaced(respelt)
        if respelt:
            taken = some(f"{quoted(other)} as {quoted(group)}" for other, group in respelt.items())
            self.findings.warnings.append(
                f"Group ids that differ only in case, spacing or punctuation were taken as one: {taken}."
            )

    def resolve_targets(self, sheet: Sheet) -> None:
        """A limit never creates a party. The assessment warns about a limit whose target is unknown."""
        targets = sheet.editable("target") if "target" in sheet.values else []
        for index, (scope, target) in enumerate(zip(sheet.column("scope"), targets, strict=False)):
            try:
                if target and scope == "group":
                    targets[index] = self.directory.group(target)
                elif target and scope == "party":
                    if (found := self.directory.meant_by(target)) is None and self.listed:
                        raise self._unknown("id", target)
                    targets[index] = found or target
            except ValueError as error:
                sheet.fault(index, "target", str(error), target)

    def note_states(self, sheet: Sheet) -> None:
        if "cover_provider" in sheet.values:
            for cover, provider in Cells.zipped(sheet.column("cover"), sheet.values["cover_provider"]).values:
                if cover == "state_guarantee" and provider in self.met and isinstance(self.met[provider].kind, Assumed):
                    self.met[provider] = self.met[provider]._replace(kind=Assumed("state_government"))

    def report(self) -> None:
        if self._unpadded:
            taken = some(f"{short} as {full}" for short, full in self._unpadded.items())
            self.findings.notes.append(f"Ids that differ only in leading zeros were matched: {taken}.")
        if self._by_isin:
            taken = some(f"{quoted(name)} as {quoted(id_)}" for name, id_ in self._by_isin.items())
            self.findings.notes.append(f"Names with one ISIN issuer code were taken as one borrower: {taken}.")
        self.findings.file_doubts[:] = map(self._with_parties, self.findings.file_doubts)
        self.questions.ask(id_ for id_ in self.met if id_ not in self.stored)

    def _with_parties(self, doubt: Doubt) -> Doubt:
        """Converts the parties in a doubt from the file's names to their ids."""
        supposing = doubt.supposing.renamed(self._supposed_party, self.directory.group)
        return doubt._replace(supposing=supposing, parties=doubt.parties or supposing.parties)

    def _supposed_party(self, text: str) -> str:
        try:
            found = self.directory.meant_by(text)
        except Ambiguous as several:
            return several.ids[0]
        if found is None:
            self.directory.add(Counterparty(found := issuer_name(text), found))
        return found


def stated_memberships(sheet: Sheet) -> Iterator[tuple[Membership, int]]:
    """The memberships that a `group` column states, each with the first record that states it."""
    if groups := sheet.values.get("group"):
        rows = np.flatnonzero(Cells.of(groups).coded.filled)
        pairs = zip(Cells.of(groups).at(rows), sheet.cells("counterparty_id").at(rows), strict=True)
        first: dict[tuple[str, str], int] = {}
        for pair, index in zip(pairs, rows.tolist(), strict=True):
            if pair[1] and first.setdefault(pair, index) == index:
                yield Membership(*pair, stated_in=sheet.table.name), index
