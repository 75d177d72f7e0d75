"""Questions about who is who that a person must answer before a file is stored."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from hashlib import sha256

from imports.reader.problems import Findings, quoted, some
from norms.arithmetic import ZERO
from norms.book.rows import Assumed, Counterparty
from norms.book.vocabulary import PARTY_KINDS
from norms.doubts import Doubt, Supposition
from norms.identity.directory import name_of
from norms.identity.likeness import are_unrelated, id_key
from notation.names import name_key

# Beyond this many, the rest are asked about together.
MOST_ASKED = 10


@dataclass(frozen=True)
class Past:
    """What the stored book knows of its parties, besides their records."""

    # The party that issued the securities with each ISIN issuer code.
    issuers: Mapping[str, str] = field(default_factory=dict)
    # Parties as they were before a change of name, by the key of that name.
    renamed: Mapping[str, Counterparty] = field(default_factory=dict)
    # Given ids and a column, returns the ids for which another source or a person has filled that column.
    given_elsewhere: Callable[[Collection[str], str], Collection[str]] = lambda ids, column: ()


class Questions:
    def __init__(self, stored: Mapping[str, Counterparty], past: Past, findings: Findings) -> None:
        self._stored, self._past, self._findings = stored, past, findings
        self._found: dict[str, Doubt] = {}
        # Stored parties to which the file gives another kind or PAN. A source may correct its own.
        self._changed: dict[str, dict[str, Doubt]] = {"kind": {}, "pan": {}}

    def compare_in_file(self, first: Counterparty, other: Counterparty) -> None:
        id_ = first.counterparty_id
        if _have_unrelated_names(first, other):
            self._add(_clash(id_, "is", quoted(first.name), "and also", quoted(other.name)))
        elif first.pan and other.pan and first.pan != other.pan:
            self._add(_clash(id_, "has the PAN", first.pan, "and also", other.pan))

    def compare_with_stored(self, given: Counterparty) -> None:
        id_ = given.counterparty_id
        if (old := self._stored.get(id_)) is None:
            return
        other_kind = not isinstance(given.kind, Assumed) and given.kind != old.kind and given.kind in PARTY_KINDS
        if _have_unrelated_names(old, given):
            found, doubt = self._found, _clash(id_, "is stored as", quoted(old.name), "but here is", quoted(given.name))
        elif other_kind:
            was, now = (quoted(PARTY_KINDS[each.kind]) for each in (old, given))
            found, doubt = self._changed["kind"], _clash(id_, "has the kind", was, "in another source, but here", now)
        elif old.pan and given.pan and old.pan != given.pan:
            found, doubt = (
                self._changed["pan"],
                _clash(id_, "has the PAN", old.pan, "in another source, but here", given.pan),
            )
        else:
            return
        if other_kind:
            unless = f"{name_of(old) or id_} is still of the kind {quoted(PARTY_KINDS[old.kind])}"
            doubt = doubt._replace(unless=unless, amount=None, supposing=Supposition(kinds=((id_, old.kind),)))
        found.setdefault(doubt.key, doubt)

    def compare_with_former(self, name: str, found: str | None) -> None:
        """Raises a doubt if this is another party's former name. `found` is the party that has the name now."""
        old = self._past.renamed.get(name_key(name)) if self._past.renamed else None
        if old is None or found == (id_ := old.counterparty_id):
            return
        goes_to = f"under {found}" if found else "as a new borrower"
        self._add(
            Doubt(
                "identity",
                f"former name:{id_}:{name_key(name)}",
                f"The file has a name that a stored borrower had before, {quoted(old.name)} ({id_}). "
                f"Its rows would be counted {goes_to}.",
                "If they are that borrower's, give its id or its present name.",
                f"{name} is the same borrower as {id_}",
                (id_, found or name),
                supposing=Supposition(same=((id_, found or name),)),
                needs_answer=True,
            )
        )

    def _add(self, doubt: Doubt) -> None:
        self._found.setdefault(doubt.key, doubt)

    def ask(self, new_ids: Iterable[str]) -> None:
        found = list(self._found.values())
        for column, changed in self._changed.items():
            ids = tuple(each.parties[0] for each in changed.values())
            elsewhere = self._past.given_elsewhere(ids, column) if ids else ()
            found += (each for each in changed.values() if each.parties[0] in elsewhere)
        found = [each for each in found if each.key not in self._findings.settled]
        for doubt in found[:MOST_ASKED]:
            self._findings.doubt(doubt)
        if rest := found[MOST_ASKED:]:
            ids = tuple(dict.fromkeys(each.parties[0] for each in rest))
            key = sha256(str(sorted(each.key for each in rest)).encode()).hexdigest()[:16]
            evidence = f"The same question arises for {len(ids):,} more: {some(ids)}."
            kinds = tuple(kind for each in rest for kind in each.supposing.kinds)
            about = Doubt("identity", f"ids:{key}", evidence, "", "those ids are other borrowers'", ids, ZERO)
            self._findings.doubt(about._replace(supposing=Supposition(kinds=kinds), needs_answer=True))
        self._ask_of_like_ids(list(new_ids))

    def _ask_of_like_ids(self, new_ids: list[str]) -> None:
        alike = defaultdict(list)
        for id_ in (*self._stored, *new_ids) if new_ids else ():
            alike[id_key(id_)].append(id_)
        sets = [ids[::-1] for ids in alike.values() if len(ids) > 1 and ids[-1] not in self._stored]
        if sets:
            named = some(" and ".join(map(quoted, ids)) for ids in sets)
            is_stored = any(ids[-1] in self._stored for ids in sets)
            evidence = f"These ids differ only in case or leading zeros, and count apart: {named}."
            # Each pair is priced with the book's other look-alikes.
            self._findings.doubt(Doubt("identity", f"like ids:{named}", evidence, amount=ZERO, needs_answer=is_stored))


def _have_unrelated_names(one: Counterparty, other: Counterparty) -> bool:
    if one.name == other.name or not (one.name and other.name):
        return False
    names = name_of(one), name_of(other)
    return all(names) and are_unrelated(*names)


def _clash(id_: str, verb: str, one: str, but: str, other: str) -> Doubt:
    return Doubt(
        "identity",
        f"id:{id_}:{'|'.join(sorted(map(name_key, (one, other))))}",
        f"The borrower id {quoted(id_)} {verb} {one}, {but} {other}. All its rows count as one borrower's.",
        "If they are two borrowers, give each an id of its own.",
        parties=(id_,),
        amount=ZERO,
        needs_answer=True,
    )
