"""Doubts about who is who: like names and ids, like groups, and limits that name nobody."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property

from norms.book.rows import Counterparty, Membership
from norms.book.vocabulary import OWN_GROUP
from norms.doubts.doubt import Doubt, Ground, Supposition
from norms.doubts.pricing import called
from norms.doubts.wording import listed
from norms.groups.connections import Group
from norms.identity.clues import FAIR, Clue
from norms.identity.directory import are_distinct, name_of
from norms.identity.duplicates import name_clue, shared_identifiers
from norms.identity.indexes import CUT_OFF, Index, Spellings, misspellings
from norms.identity.likeness import (
    Names,
    are_unrelated,
    core_of,
    first_word,
    group_core,
    id_key,
    is_incorporated,
    slip_between,
    spelling_of,
)
from norms.limits.ledger import Ledger

# If more than FEW parties share a name they are namesakes, and only the large ones raise a doubt. A company's name is
# unique, so up to MOST_OF_A_COMPANY records may share it: one for each of its bonds, say.
FEW, MOST_OF_A_COMPANY = 6, 100
# A first word shared by more than this many ungrouped parties is treated as an everyday word.
CROWD = 25
# A party is large if its exposure reaches this share of the lowest limit.
LARGE = Decimal("0.1")


class Lookalikes:
    """The ledger needs no facilities. `securities` are pairs of an id and an ISIN; `size_of` gives an exposure."""

    def __init__(
        self,
        ledger: Ledger,
        size_of: Callable[[str], Decimal],
        securities: Iterable[tuple[str, str]] = (),
        answered: Collection[Ground] = (),
    ) -> None:
        self._ledger, self._parties, self._size_of, self._answered = ledger, ledger.parties, size_of, answered
        self._apart = {ground[1:3] for ground in answered if ground.topic == "duplicate"}
        self._large = ledger.terms.least_limit * LARGE
        governments = self._parties.government_ids()
        names = {id_: name_of(each) for id_, each in self._parties.records.items() if id_ not in governments}
        self._names, everyone = Names(names), list(names)
        self._spellings = Spellings(everyone, self._names.spellings())
        self._by_id = Index(everyone, list(map(id_key, everyone)))
        self._shared: defaultdict[str, list[tuple[str, Clue]]] = defaultdict(list)
        for clue, ids in shared_identifiers(self._parties, securities).items():
            for id_ in ids:
                self._shared[id_] += ((other, clue) for other in ids)

    def _record(self, id_: str) -> Counterparty:
        return self._parties.records.get(id_) or Counterparty(id_)

    def same_borrower(self, focus: Sequence[str]) -> Iterator[Doubt]:
        """One doubt for each set of parties that could all be one."""
        asked: defaultdict[str, set[str]] = defaultdict(set)
        for id_ in focus:
            clues = self._clues(id_)
            waiting = [each for each in clues if each not in asked.get(id_, ())]
            if len(waiting) > 1:
                waiting.sort(key=lambda each: (-self._size_of(each), each))
            while waiting:
                others: list[str] = []
                for each in waiting:
                    if not any(self._are_apart(each, other) for other in others):
                        others.append(each)
                waiting = [each for each in waiting if each not in others]
                for each in others:
                    asked[each].update(others, [id_])
                yield self._same_borrower(id_, {each: clues[each] for each in others})

    def _are_apart(self, one: str, other: str) -> bool:
        return _pair(one, other) in self._apart or are_distinct(self._parties[one], self._parties[other])

    def _clues(self, id_: str) -> dict[str, list[Clue]]:
        found: defaultdict[str, list[Clue]] = defaultdict(list)
        by_alias = (
            each for alias in self._parties.ids_of(id_) for each in (*self._by_name(alias), *self._by_code(alias))
        )
        for other, clue in (*self._shared.get(id_, ()), *by_alias):
            if (other := self._parties.id_of(other)) != id_ and clue not in found[other]:
                found[other].append(clue)
        return {
            other: clues
            for other, clues in found.items()
            if _pair(id_, other) not in self._apart
            or any(Ground("duplicate", *_pair(id_, other), clue.key) not in self._answered for clue in clues)
        }

    def _by_code(self, id_: str) -> Iterator[tuple[str, Clue]]:
        for other in (each for each in self._by_id[id_key(id_)] if each != id_):
            names = [name for each in (id_, other) if (name := self._record(each).name) not in ("", each)]
            is_another = len(names) == 2 and are_unrelated(*names)
            if not is_another and not are_distinct(self._parties[id_], self._parties[other]):
                yield other, Clue(f"id:{id_key(id_)}", "Their ids differ only in case or leading zeros.", FAIR)

    def _by_name(self, id_: str) -> Iterator[tuple[str, Clue]]:
        core = self._names.core(id_)
        own = spelling_of(core)
        for spelling in misspellings(own, self._spellings.near(own)):
            others, is_same = self._spellings[spelling], spelling == own
            if len(others) > MOST_OF_A_COMPANY and not self._is_large(id_):
                continue
            for other in others if is_same or self._is_misspelt(id_, others[0]) else ():
                if other != id_ and self._could_be_one(id_, other, is_same, len(others)):
                    yield other, name_clue(core, self._names.core(other))

    def _could_be_one(self, id_: str, other: str, is_spelt_the_same: bool, namesakes: int) -> bool:
        one, two = self._parties[id_], self._parties[other]
        is_person = "individual" in (one.kind, two.kind)
        if are_distinct(one, two) or (is_person and not is_spelt_the_same):
            return False
        if is_spelt_the_same and namesakes <= FEW:
            return True
        is_company = not is_person and any(is_incorporated(name_of(self._record(each))) for each in (id_, other))
        return (is_company and namesakes <= MOST_OF_A_COMPANY) or (self._is_large(id_) and self._is_large(other))

    def _is_large(self, id_: str) -> bool:
        return self._size_of(self._parties.id_of(id_)) >= self._large

    def _is_misspelt(self, one: str, other: str) -> bool:
        short, long = sorted((name_of(self._record(each)).casefold() for each in (one, other)), key=len)
        is_cut_off = len(short) >= CUT_OFF and long.startswith(short) and long[len(short) :][:1].isalpha()
        return (is_cut_off and short[-2:].isalpha() and not is_incorporated(short)) or self._names.is_slip(one, other)

    def _same_borrower(self, id_: str, clues: Mapping[str, list[Clue]]) -> Doubt:
        ids = (id_, *clues)
        names = [self._parties.name_of(each) for each in ids]
        is_unclear = len({name.casefold() for name in names}) < len(names)
        names = [
            f"{name} ({each})" if is_unclear and name != each else name for each, name in zip(ids, names, strict=True)
        ]
        reasons = dict.fromkeys(clue.text for each in clues.values() for clue in each)
        return Doubt(
            "identity",
            f"duplicate:{'|'.join(sorted(ids))}",
            " ".join(["They are counted separately.", *reasons]),
            "Merge them, or record that they are different borrowers.",
            f"{listed(names[1:])} {'is' if len(ids) == 2 else 'are'} the same borrower as {names[0]}",
            ids,
            supposing=Supposition(same=(ids,)),
            grounds=tuple(Ground("duplicate", *_pair(id_, other), c.key) for other in clues for c in clues[other]),
        )

    @cached_property
    def _declared(self) -> dict[str, Group]:
        return {
            each.id: each for each in self._ledger.connections.groups if not each.is_derived and each.id != OWN_GROUP
        }

    @cached_property
    def _group_spellings(self) -> Spellings:
        return Spellings([*self._declared], [spelling_of(group_core(id_)) for id_ in self._declared])

    def _groups_like(self, name: str) -> list[Group]:
        core, spellings = group_core(name), self._group_spellings
        ids = (id_ for spelling in spellings.near(spelling_of(core)) for id_ in spellings[spelling] if id_ != name)
        alike = (
            id_
            for id_ in ids
            if spelling_of(group_core(id_)) == spelling_of(core) or slip_between(core, group_core(id_))
        )
        return [self._declared[id_] for id_ in alike]

    def same_group(self, focus: Sequence[str]) -> Iterator[Doubt]:
        asked = set[str]()
        for group in dict.fromkeys(each for id_ in focus for each in self._ledger.groups_of(id_)):
            others = [
                other
                for other in (
                    self._groups_like(group.id) if group.id in self._declared and group.id not in asked else ()
                )
                if Ground("group", *_pair(group.id, other.id), "name") not in self._answered
            ]
            members = {member for each in (group, *others) for member in each.members}
            if all(len(each.members) < len(members) for each in (group, *others)):
                ids = (group.id, *(each.id for each in others))
                asked.update(ids)
                names = [f"'{id_}'" for id_ in ids]
                yield Doubt(
                    "identity",
                    f"group:{'|'.join(sorted(ids))}",
                    "They are counted separately, though their names are nearly the same.",
                    "Make them one group, or record that they are different.",
                    f"{listed(names)} are one group",
                    tuple(sorted(members)),
                    supposing=Supposition(same_groups=(ids,)),
                    grounds=tuple(Ground("group", *_pair(group.id, id_), "name") for id_ in ids[1:]),
                )

    def misdirected_limits(self, focus: Collection[str]) -> Iterator[Doubt]:
        """Doubts about Board limits whose target is not in the book, but is named much like one in `focus`."""
        for row in (row for row in self._ledger.terms.limits if row.kind == "policy" and row.target):
            if row.scope == "group" and self._ledger.group(row.target) is None:
                meant = [(each.id, each.name, each.members) for each in self._groups_like(row.target)]
            elif row.scope == "party" and row.target not in self._parties.records:
                ids = dict.fromkeys(map(self._parties.id_of, self._parties_like(row.target)))
                meant = [(id_, self._parties.name_of(id_), (id_,)) for id_ in ids]
            else:
                continue
            for id_, name, members in meant:
                ground = Ground("limit", row.target, id_, row.scope)
                moved = row._replace(target=id_)
                is_set = any(each[:6] == moved[:6] for each in self._ledger.terms.rows_naming(row.scope, id_, members))
                if ground not in self._answered and not is_set and any(each in focus for each in members):
                    yield Doubt(
                        "identity",
                        f"limit:{row.scope}:{row.target}|{id_}",
                        f"The book has no '{row.target}', so that limit binds nobody.",
                        "Set the limit again under the right id, or record that it is for someone else.",
                        f"the Board's limit for '{row.target}' is meant for {called(row.scope, name)}",
                        members,
                        supposing=Supposition(limits=(moved,)),
                        grounds=(ground,),
                    )

    def _parties_like(self, text: str) -> Iterator[str]:
        yield from self._by_id[id_key(text)]
        core = core_of(text)
        for spelling in self._spellings.near(spelling_of(core)):
            ids = self._spellings[spelling][:FEW]
            yield from (
                id_ for id_ in ids if spelling == spelling_of(core) or slip_between(core, self._names.core(id_))
            )

    @cached_property
    def _by_first_word(self) -> defaultdict[str, list[str]]:
        found = defaultdict(list)
        for id_, core in self._names.cores.items():
            if self._parties[id_].kind != "individual":
                found[first_word(core)].append(id_)
        return found

    def same_house(self, id_: str, besides: Collection[str] = ()) -> Iterator[Doubt]:
        """Doubts on whether a borrower belongs with groups and companies whose names have the same first word."""
        ledger, party = self._ledger, self._parties[id_]
        if party.kind == "individual" or not (word := first_word(self._names.core(id_))):
            return
        own = {id_}.union(*(group.members for group in ledger.groups_of(id_)))
        named = [
            each
            for each in self._declared.values()
            if word in (first_word(group_core(each.id)), first_word(group_core(each.name)))
        ]
        # Each other group, or ungrouped party, with one party that represents it.
        sides: dict[tuple[str, ...], str] = {}
        for other in sorted({self._parties.id_of(each) for each in self._by_first_word[word]} - own - {*besides}):
            groups = ledger.groups_of(other)
            if groups or (is_incorporated(name_of(party)) and is_incorporated(self._parties.name_of(other))):
                sides.setdefault(groups[0].members if groups else (other,), other)
        strangers = [each for each in self._by_first_word[word] if not ledger.groups_of(each)]
        if len(sides) > FEW or len(strangers) > CROWD:
            sides = {}
        sides |= {
            each.members: sides.get(each.members, each.members[0]) for each in named if own.isdisjoint(each.members)
        }
        clue = f"leading:{word}"
        said_no = [set(each[1:3]) for each in self._answered if (each.topic, each.clue) == ("connection", clue)]
        others = [one for side, one in sides.items() if not any(pair & own and pair & {*side} for pair in said_no)]
        if others:
            names = [
                called("group", groups[0].name) if (groups := ledger.groups_of(each)) else self._parties.name_of(each)
                for each in others
            ]
            name = self._parties.name_of(id_)
            yield Doubt(
                "identity",
                f"connection:{'|'.join(sorted((id_, *others)))}",
                f"They are counted separately, though their names begin with '{word.capitalize()}'.",
                "Put them in one group, or record that they are not connected.",
                f"{name} belongs with {listed(names)}",
                (id_, *others),
                supposing=one_house(ledger, [*others, id_]),
                grounds=tuple(Ground("connection", *_pair(id_, other), clue) for other in others),
            )


def one_house(ledger: Ledger, ids: Sequence[str]) -> Supposition:
    """These parties and their groups as one group: the first declared one among them, or else a new one."""
    groups = [group for id_ in ids for group in ledger.groups_of(id_)]
    joined = next((each for each in groups if not each.is_derived and each.id != OWN_GROUP), None)
    name = joined.id if joined else f"{ledger.parties.name_of(ids[0])} group"
    heads = (head for id_ in ids for head in [h for group in ledger.groups_of(id_) for h in group.heads] or [id_])
    joining = [head for head in dict.fromkeys(heads) if not joined or head not in joined.heads]
    return Supposition(memberships=tuple(Membership(name, head) for head in joining))


def _pair(one: str, other: str) -> tuple[str, str]:
    return min(one, other), max(one, other)
