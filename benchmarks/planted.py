"""A synthetic book with planted duplicates, hidden connections and look-alike strangers. Every name is invented.

Some of what is planted leaves no trace, and some strangers leave a false one, as in a real book.
"""

from datetime import date
from decimal import Decimal
from itertools import count, product
from random import Random

from diligence.search.leads import Parent
from norms.book.rows import Associate, Book, CapitalLine, Counterparty, Facility, Link, Membership, Snapshot

SYLLABLES = ["".join(each) for each in product([*"bdghjklmnprstvz", "ch", "br", "dr", "kr"], "aeiou")]
TRADES = [
    *("Power", "Finance", "Steel", "Textiles", "Infrastructure", "Engineering", "Foods", "Realty", "Logistics"),
    *("Chemicals", "Pharmaceuticals", "Motors", "Cement", "Traders", "Exports", "Industries", "Hotels", "Agro"),
]
EVERYDAY = ["India", "National", "Bharat", "Shri Ganesh", "Royal", "Sunrise", "Evergreen", "Kaveri", "Heritage"]
SHORTENED = {"Private Limited": "Pvt. Ltd.", "Engineering": "Engg", "Industries": "Inds", "Logistics": "Logi"}


class Planted:
    def __init__(self, size: int = 20_000, seed: int = 1) -> None:
        self._random, self._numbers = Random(seed), count(1)
        self._parties: list[Counterparty] = []
        self._associates: list[Associate] = []
        self._links: list[Link] = []
        self._memberships: list[Membership] = []
        self._houses: dict[str, str] = {}
        self._originals: dict[str, str] = {}
        self.securities: list[tuple[str, str]] = []
        self.parents: list[Parent] = []
        # The parties that a perfect search would name.
        self.duplicates: set[str] = set()
        self.hidden: set[str] = set()
        while len(self._parties) < size // 4:
            self._house()
        self._strangers(size - size // 50 - len(self._parties))
        for party in self._random.sample(self._parties, size // 50):
            self._duplicate(party)

    def same_party(self, one: str, other: str) -> bool:
        return self._originals.get(one, one) == self._originals.get(other, other)

    def same_house(self, one: str, other: str) -> bool:
        first, second = (self._originals.get(id_, id_) for id_ in (one, other))
        return self._houses.get(first, first) == self._houses.get(second, second)

    def book(self, facilities_each: int) -> Book:
        loans = [
            Facility(party.counterparty_id, "term_loan", Decimal(int(self._random.lognormvariate(17, 1.5))), f"L{n}")
            for n, party in enumerate(self._parties * facilities_each)
        ]
        day = date(2026, 3, 31)
        capital = [Snapshot(day, "given", day, (CapitalLine("tier1", Decimal(10**11)),))]
        return Book(
            loans, self._parties, self._memberships, self._links, list(dict.fromkeys(self._associates)), capital
        )

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _word(self) -> str:
        return "".join(self._random.choices(SYLLABLES, k=self._random.choice([3, 4, 4]))).capitalize()

    def _address(self) -> str:
        return f"{self._random.randint(1, 400)}, {self._word()} Road, Sampleton {self._random.randint(400001, 400099)}"

    def _person(self) -> tuple[str, str]:
        """Few enough names that strangers share them."""
        name = " ".join("".join(self._random.choices(SYLLABLES[:30], k=2)).capitalize() for _ in range(2))
        return name, f"{next(self._numbers):08}"

    def _seat(self, id_: str, person: tuple[str, str], role: str = "director") -> None:
        self._associates.append(Associate(id_, role, person[0], person[1] if self._chance(0.85) else ""))

    def _company(self, stem: str, address: str = "") -> Counterparty:
        number = next(self._numbers)
        trade = " ".join(self._random.sample(TRADES, self._random.choice([1, 2])))
        party = Counterparty(
            f"P{self._random.randrange(1000):03}-{number}",
            f"{stem} {trade} Private Limited",
            pan=f"PAN{number:07}" * self._chance(0.7),
            cin=f"CIN{number:018}" * self._chance(0.5),
            lei=f"{number:020}" * self._chance(0.3),
            address=address or self._address(),
        )
        self._parties.append(party)
        if self._chance(0.6):
            for _ in range(2):
                self._seat(party.counterparty_id, self._person())
        return party

    def _house(self) -> None:
        """Its head and some members are a declared group. The rest are hidden, each with the traces that it drew."""
        stem, address, promoter, director = self._word(), self._address(), self._person(), self._person()
        head = self._company(stem, address)
        top = head.counterparty_id
        self._memberships.append(Membership(stem + top, top))
        self._seat(top, promoter, "promoter")
        self._seat(top, director)
        for _ in range(min(40, int(self._random.paretovariate(1.1)))):
            party = self._company(stem if self._chance(0.4) else self._word(), address * self._chance(0.3))
            self._houses[id_ := party.counterparty_id] = top
            if self._chance(0.5):
                self._memberships.append(Membership(stem + top, id_))
            else:
                self.hidden.add(id_)
            for share, person, role in ((0.25, promoter, "promoter"), (0.4, director, "director")):
                if self._chance(share):
                    self._seat(id_, person, role)
            if self._chance(0.1):
                self._seat(id_, promoter, "guarantor")
            if self._chance(0.1):
                self._links.append(Link(top, "votes", id_, Decimal(self._random.randint(10, 50))))
            if party.lei and head.lei and self._chance(0.5):
                self.parents.append(Parent(party.lei, head.lei, True))

    def _strangers(self, size: int) -> None:
        """With everyday names, a family name or a building in common, nominees, independent directors and investors."""
        surnames = [self._word() for _ in range(size // 60)]
        buildings = [self._address() for _ in range(size // 200)]
        centres = [self._address() for _ in range(size // 2000 + 1)]
        ids = []
        for _ in range(size):
            stem = self._random.choice(surnames) if self._chance(0.04) else self._word()
            stem = f"{self._random.choice(EVERYDAY)} {stem * self._chance(0.9)}" if self._chance(0.15) else stem
            shared = centres if self._chance(0.05) else buildings if self._chance(0.01) else [""]
            ids.append(self._company(stem.strip(), self._random.choice(shared)).counterparty_id)
        for people, seats in ((size // 2000 + 1, (100, 100)), (size // 100, (2, 7))):
            for person in [self._person() for _ in range(people)]:
                for id_ in self._random.sample(ids, self._random.randint(*seats)):
                    self._seat(id_, person)
        for company in self._random.sample(ids, size // 300):
            if (holder := self._random.choice(ids)) != company:
                self._links.append(Link(holder, "votes", company, Decimal(self._random.randint(5, 30))))

    def _duplicate(self, party: Counterparty) -> None:
        """Keyed in again: respelt, mistyped, cut short or under a new name, and with few of its identifiers."""
        name, way = party.name, self._random.choice(["respelt", "respelt", "mistyped", "mistyped", "cut", "renamed"])
        if way == "respelt":
            for full, short in SHORTENED.items():
                name = name.replace(full, short)
        elif way == "mistyped":
            at = self._random.randrange(len(name) - len(" Private Limited"))
            name = name[:at] + self._random.choice(["", "a", name[at] * 2]) + name[at + 1 :]
        else:
            name = name[:20] if way == "cut" else f"{self._word()} Ventures Limited"
        kept = {column: getattr(party, column) * self._chance(0.3) for column in ("pan", "cin", "lei", "address")}
        id_ = f"D{next(self._numbers)}"
        self._parties.append(Counterparty(id_, name.upper() if self._chance(0.5) else name, **kept))
        self._originals[id_] = party.counterparty_id
        self.duplicates.add(id_)
        if len(self.securities) < 2 * 16**4 and self._chance(0.05):
            isin = f"INE{len(self.securities) // 2:04X}07"
            self.securities += [(party.counterparty_id, f"{isin}011"), (id_, f"{isin}029")]
