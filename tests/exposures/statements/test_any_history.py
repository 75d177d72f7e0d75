"""Seeded histories of every kind of action. After each step the stored book is the naive fold, on every date."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from controls.access import Actor, operator
from controls.edits import Edit
from controls.errors import Conflict, Invalid
from controls.models import FORMS, version_model
from controls.queries import Period
from exposures.operations.changes import propose
from exposures.operations.loading import Delivery, store
from exposures.operations.verification import verify_positions
from exposures.recompute.queue import catch_up
from norms.book.rows import Associate, Counterparty, Derivative, Limit, Link, Membership, Repo
from norms.errors import CannotCalculate
from sanctions.operations import holds
from tests.exposures.statements import naive
from tests.support.books import capital, cr, loan, make_lender, proposal
from tests.support.people import make_user
from tests.support.story import ago

pytestmark = pytest.mark.django_db
DAYS = [ago(days) for days in (8, 6, 4, 2, 1, 0)]
IDS, SOURCES = "ABCD", ("main", "treasury")
PANS = ("", "", "AAACA1111A", "AAACB2222B")
TABLES = (*naive.IDENTITY, "memberships", "counterparties", "capital", "settings")


def some_snapshot(rng):
    if rng.random() < 0.3:
        return capital(rng.choice([900, 1100]), rng.choice(DAYS))
    status = rng.choice(["audited", "limited_review", "provisional"])
    return capital(rng.choice([1000, 1200]), ago(rng.choice([80, 170])), status)._replace(usable_from=rng.choice(DAYS))


def some_load(rng, day, stand_ins=True):
    source, few = rng.choice(SOURCES), lambda: rng.sample(IDS, rng.randrange(1, 4))
    rows = {
        "facilities": [
            loan(id_, rng.choice([10, 20, 40]), f"F{id_}", source=source, hold_reference=rng.choice(["", "H" + id_]))
            for id_ in few()
        ],
        "derivatives": [Derivative(f"T{id_}", id_, "fx", cr(rng.choice([5, 6])), cr(1), ago(-90)) for id_ in few()],
        "repos": [
            Repo(f"R{id_}", id_, "lend", cr(rng.choice([5, 6])), "S", cr(6), "sovereign", ago(-900)) for id_ in few()
        ],
        "links": [
            Link("A", "depends_on", id_, None, rng.choice(["suspected", "suspected", "confirmed"]))
            for id_ in few()
            if id_ != "A"
        ],
        "limits": [
            Limit("policy", rng.choice(["party", "party", "group"]), id_, Decimal(rng.choice([20, 22])))
            for id_ in few()
        ],
        "associates": [Associate(id_, "director", rng.choice(["Sen", "Das"])) for id_ in few()],
        "counterparties": [
            Counterparty(id_, rng.choice(["", "Sen", "Das"]), "company", pan=rng.choice(PANS)) for id_ in few()
        ],
        "capital": [each for each in [some_snapshot(rng)] if stand_ins or each.status != "given"],
    }
    tables = {table: each for table, each in rows.items() if rng.random() < 0.6}
    if rng.random() < 0.7:
        borrowers = [row.counterparty_id for row in tables.get("facilities", ()) if rng.random() < 0.6]
        tables["memberships"] = [Membership(rng.choice("AB"), id_, stated_in="facilities") for id_ in borrowers]
        tables["memberships"] += [Membership(rng.choice("AB"), id_) for id_ in few()]
    settings = rng.choice([{}, {}, {"rulebook": "nbfc-ml"}, {"rulebook": "nbfc-ml-ifc"}])
    return naive.Loaded(source, day, tables, rng.random() < 0.3, settings)


def stored_as(lender, said):
    tables = {table: [(row, None) for row in rows] for table, rows in said.tables.items()}
    details = {"settings": said.settings, "partial": said.partial, "memberships_in": ("memberships", "facilities")}
    return store(operator(), lender, Delivery(said.source, said.day, tables, **details)).load


def stored_book(lender):
    """By day and table. Whom a group's limit was set for is noted by the product, and is no part of any statement."""
    spans = {table: Period(lender, DAYS[0], DAYS[-1]).read(version_model(table)) for table in TABLES}
    spans["limits"] = [span._replace(value=span.value._replace(members=())) for span in spans["limits"]]
    return {
        (day, table): Counter(row for start, until, row in spans[table] if start <= day < until)
        for day in DAYS
        for table in TABLES
    }


class History:
    def __init__(self, seed):
        self.rng, self.lender = random.Random(seed), make_lender()
        self.officer = Actor(make_user("asha", "credit", self.lender))
        self.log, self.loads, self.seen, self.done = [], {}, {}, Counter()

    def load(self):
        self.log.append(said := some_load(self.rng, self.rng.choice(DAYS)))
        self.loads[said] = stored_as(self.lender, said)

    def reverse(self):
        """A load, or the last reversal of one."""
        said = self.rng.choice(list(self.loads))
        self.loads[said] = store(operator(), self.lender, Delivery.reversing(self.loads[said])).load
        said.stands = not said.stands

    def edit(self):
        rng, day = self.rng, self.rng.choice(DAYS)
        table = rng.choice(["facilities", "facilities", "counterparties", "counterparties", "links", "links", *TABLES])
        version = rng.choice([*version_model(table).objects.on(self.lender, day).order_by("ref", "source"), None])
        if version is None or (table == "capital" and version.status == "given"):
            id_ = rng.choice(IDS)
            new = rng.choice([loan(id_, 5, f"M{id_}", source=FORMS), Membership("C", id_, start=day)])
            old, table, source = None, "memberships" if isinstance(new, Membership) else "facilities", FORMS
        else:
            old, source, new = version.row, version.source, self.changed(table, version.row)
        days = self.days_of(table, source, day, old)
        propose(operator(), self.lender, [Edit(old, new, day, source)])
        if table == "limits":
            old, new = (row and row._replace(members=()) for row in (old, new))
        for each in days:
            loaded = naive.of_source(list(self.loads), "links", source, each) if table == "links" else ()
            answers = next((row for row in loaded if naive.key(table, row) == naive.key(table, old)), None)
            self.log.append(naive.Edited(source, each, table, old, new, answers))

    def changed(self, table, row):
        changes = {
            "facilities": [{"rating": "AA"}, {"outstanding": cr(33)}, None],
            "counterparties": [{"pan": ""}, {"name": "Rao"}, {"address": "Salem"}, {"merged_into": "A"}],
            "links": [{"status": "confirmed"}, {"status": "rebutted"}, None],
            "settings": [{"hold_days": 45}, {"stale_days": 3}, {"rulebook": "nbfc-ml-ifc"}],
            "limits": [{"percent": Decimal(21)}, None],
            "capital": [{"status": "provisional"}, None],
        }
        chosen = self.rng.choice(changes.get(table, [None]))
        return chosen and row._replace(**chosen)

    def days_of(self, table, source, day, old):
        """A row with dates of its own is corrected in each later statement that repeats it."""

        def speaks_of_it(said):
            if table == "memberships" and said.source == source and isinstance(said, naive.Loaded):
                return table in said.tables
            return (table == "capital" or said.source == source) and table in getattr(
                said, "tables", [getattr(said, "table", "")]
            )

        later = sorted({each.day for each in naive.in_order(self.log) if each.day > day and speaks_of_it(each)})
        if table == "capital":
            return [max([day, *later])]
        if old is None or table not in ("links", "limits", "memberships"):
            return [day]
        stored = version_model(table).objects
        return [
            day,
            *(each for each in later if old in [v.row for v in stored.on(self.lender, each).filter(source=source)]),
        ]

    def hold(self):
        id_ = self.rng.choice(IDS)
        _, is_new = holds.place_hold(self.officer, self.lender, proposal(id_, 10), "H" + id_)
        if is_new:
            self.seen["H" + id_] = naive.book_on(self.log, DAYS[-1])["facilities"]

    def holds_that_should_be_booked(self):
        """The growth since it was placed, in the facilities that name it, has reached its 10 crore."""
        eve, today = (naive.book_on(self.log, day)["facilities"] for day in DAYS[-2:])
        for reference, seen in self.seen.items():
            before, growth = [*seen, *(row for row in eve if row.hold_reference != reference)], 0
            for row in (row for row in today if row.hold_reference == reference):
                same = (each for each in before if (each.source, each.facility_id) == (row.source, row.facility_id))
                growth += max(0, row.outstanding - max((each.outstanding for each in same), default=0))
            if growth >= cr(10):
                yield reference

    def step(self):
        action = self.rng.choices([self.load, self.edit, self.reverse, self.hold], [4, 5, 2, 2])[0]
        try:
            action()
        except (Invalid, Conflict, CannotCalculate):
            if action in (self.load, self.reverse):
                raise
        else:
            self.done[action.__name__] += 1


@pytest.mark.parametrize("seed", range(5))
def test_the_stored_book_is_the_fold_of_what_stands(seed):
    history = History(seed)
    history.load()
    for _ in range(40):
        history.step()
        wanted = {
            (day, table): Counter(rows) for day in DAYS for table, rows in naive.book_on(history.log, day).items()
        }
        assert stored_book(history.lender) == wanted
        booked = history.lender.holds.filter(state="booked").values_list("reference", flat=True)
        assert set(booked) == set(history.holds_that_should_be_booked())
    assert min(history.done[name] for name in ("load", "edit", "reverse")) > 1
    catch_up(history.lender)
    assert verify_positions(history.lender, every_load=True) == []


@pytest.mark.parametrize("seed", range(3))
def test_loads_of_different_dates_give_one_book_in_any_order_and_a_reversal_leaves_no_trace(seed):
    """Stand-ins are left out, since by design they give way to what is recorded after them."""
    rng = random.Random(seed)
    loads = [some_load(rng, day, stand_ins=False) for day in DAYS]
    first, second = make_lender(name="By date"), make_lender(name="Shuffled")
    for said in loads:
        stored_as(first, said)
    wrong = []
    for said in rng.sample(loads, len(loads)):
        wrong.append(stored_as(second, some_load(rng, rng.choice(DAYS))))
        stored_as(second, said)
    assert stored_book(second) != stored_book(first)
    for load in rng.sample(wrong, len(wrong)):
        store(operator(), second, Delivery.reversing(load))
    assert stored_book(second) == stored_book(first)
