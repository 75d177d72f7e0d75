"""Which party an id or a name stands for, and which group. Files, forms, the API and consolidation all ask here."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter

from norms.book.parties import Parties
from norms.book.rows import Counterparty
from norms.book.vocabulary import DERIVED_PREFIX
from notation.names import name_key, plain, words

IDENTIFIERS = ("pan", "cin", "lei")
_codes_of = attrgetter(*IDENTIFIERS)


class Ambiguous(ValueError):
    def __init__(self, ids: Iterable[str]) -> None:
        self.ids = sorted(ids)
        more = f" and {len(self.ids) - 8:,} more" * (len(self.ids) > 8)
        super().__init__(f"This name could be {', '.join(self.ids[:8])}{more}. Give the borrower's id.")


def name_of(party: Counterparty) -> str:
    """The party's name, or "" if it has only a code. An id of several words, as in a links file, is a name."""
    if party.name not in ("", party.counterparty_id):
        return party.name
    id_ = party.counterparty_id
    spelt = [word for word in words(id_) if len(word) > 1 and not any(map(str.isdigit, word))]
    if party.name:
        return id_ if spelt and (" " in id_ or (len(spelt[0]) > 2 and not any(map(str.isdigit, id_)))) else ""
    return id_ if len(spelt) > 1 else ""


def is_named_alone(party: Counterparty) -> bool:
    """Whether the party was given no id, and so uses its name as its id."""
    return party.name == party.counterparty_id or (not party.name and bool(name_of(party)))


def are_distinct(one: Counterparty, other: Counterparty) -> bool:
    """Whether a PAN, CIN or LEI tells them apart."""
    ours, theirs = _codes_of(one), _codes_of(other)
    return any(ours) and any(a and b and a.upper() != b.upper() for a, b in zip(ours, theirs, strict=True))


class Directory:
    """`issuers` gives, by ISIN issuer code, the party that holds those securities. `groups` come oldest first."""

    def __init__(
        self, parties: Iterable[Counterparty] = (), groups: Iterable[str] = (), issuers: Mapping[str, str] | None = None
    ) -> None:
        self.records = {party.counterparty_id: party for party in parties}
        self.issuers = dict(issuers or {})
        self._groups: dict[str, str] = {}
        self._stored_groups = set[str]()
        for group in groups:
            self._stored_groups.add(group)
            self._groups.setdefault(plain(group) or group, group)

    def add(self, party: Counterparty) -> None:
        """Adds a new party, or updates a known one."""
        id_, is_new = party.counterparty_id, party.counterparty_id not in self.records
        self.records[id_] = party
        # An index that nobody has asked for yet will find the party when it is built.
        if "_by_name" in self.__dict__:
            self.also_called(id_, party.name or id_)
        if "_by_number" in self.__dict__ and is_new and id_.isdigit():
            self._by_number[id_.lstrip("0")].append(id_)
        if "_by_pan" in self.__dict__ and party.pan:
            self._by_pan.setdefault(party.pan, id_)

    def add_all(self, parties: Sequence[Counterparty]) -> None:
        self.records.update(zip(map(attrgetter("counterparty_id"), parties), parties, strict=True))
        for index in ("_by_name", "_by_number", "_by_pan"):
            self.__dict__.pop(index, None)

    def also_called(self, id_: str, name: str) -> None:
        if (key := name_key(name)) and id_ not in self._by_name[key]:
            self._by_name[key].append(id_)

    @cached_property
    def _by_name(self) -> defaultdict[str, list[str]]:
        found = defaultdict(list)
        for id_, party in self.records.items():
            # A party first given by name alone is still found by that name after it is renamed.
            for key in {name_key(name) for name in {party.name or id_, name_of(Counterparty(id_))}} - {""}:
                found[key].append(id_)
        return found

    @cached_property
    def _by_number(self) -> defaultdict[str, list[str]]:
        found = defaultdict(list)
        for id_ in filter(str.isdigit, self.records):
            found[id_.lstrip("0")].append(id_)
        return found

    @cached_property
    def _by_pan(self) -> dict[str, str]:
        return {party.pan: id_ for id_, party in reversed(self.records.items()) if party.pan}

    def with_id(self, given: Counterparty) -> str | None:
        """The party with that id, or else the only one whose id differs just in leading zeros and whose name agrees."""
        id_ = given.counterparty_id
        if id_ in self.records:
            return id_
        if not id_.isdigit() or len(padded := self._by_number.get(id_.lstrip("0"), [])) != 1:
            return None
        known = self.records[padded[0]]
        names = {name_key(name) for name in (name_of(given), name_of(known)) if name}
        return None if len(names) > 1 or are_distinct(given, known) else padded[0]

    def namesakes(self, given: Counterparty) -> list[Counterparty]:
        """The parties with the same name, however written, that no PAN, CIN or LEI tells apart from `given`."""
        named = (self.records[id_] for id_ in dict.fromkeys(self._by_name.get(name_key(given.name), ())))
        return [each for each in named if not are_distinct(given, each)]

    def with_name(self, given: Counterparty) -> str | None:
        """The party meant by a name with no id. Raises Ambiguous if several parties with their own ids share it."""
        name = given.name
        if name in self.records and not are_distinct(given, self.records[name]):
            return name
        same = self.namesakes(given)
        if given.pan and (holder := self._by_pan.get(given.pan)):
            return next((each.counterparty_id for each in same if each.pan == given.pan), holder)
        for column in IDENTIFIERS:
            same = [each for each in same if getattr(each, column) == getattr(given, column) != ""] or same
        if len(same) > 1:
            # Spellings that are already stored apart stay apart: each keeps the rows that are written its way.
            alone = sorted(filter(is_named_alone, same))
            spelt = [each for each in alone if plain(each.counterparty_id) == plain(name)]
            with_ids = [each for each in same if each not in alone]
            joined = Parties(same)
            if not spelt and len({joined.id_of(each.counterparty_id) for each in with_ids}) > 1:
                raise Ambiguous(each.counterparty_id for each in with_ids)
            same = spelt or with_ids or alone
        return same[0].counterparty_id if same else None

    def known_by_name_as(self, party: Counterparty) -> Counterparty | None:
        """The name-only record that matches a party with an id, provided that no other party has that name."""
        if not party.name or is_named_alone(party):
            return None
        others = [each for each in self.namesakes(party) if each.counterparty_id != party.counterparty_id]
        if len(others) != 1 or others[0].merged_into not in ("", party.counterparty_id):
            return None
        return others[0] if is_named_alone(others[0]) else None

    def meant_by(self, text: str) -> str | None:
        """The party meant by a cell or field that may hold either an id or a name."""
        return self.with_id(Counterparty(text)) or self.with_name(Counterparty("", text))

    def group(self, text: str) -> str:
        """The group with that id in any case, spacing or punctuation. A new one keeps its first spelling."""
        if text.startswith(DERIVED_PREFIX):
            head = text.removeprefix(DERIVED_PREFIX)
            return DERIVED_PREFIX + (self.meant_by(head) or head)
        return text if text in self._stored_groups else self._groups.setdefault(plain(text) or text, text)
