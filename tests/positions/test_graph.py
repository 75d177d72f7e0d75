import random
from decimal import Decimal
from itertools import combinations

import pytest

from norms.book.rows import Book, Link, Membership
from norms.limits.ledger import Ledger
from norms.limits.membership_reasons import reasons
from norms.rulebook.files import load_rulebook
from positions.graph_drawing import HEIGHT, WIDTH, Drawing
from positions.graph_outline import Folds, Outline
from tests.norms.strategies import DAY
from tests.support.books import edit
from tests.support.houses import conglomerate, votes
from tests.support.reading import text

ML = load_rulebook("nbfc-ml")


def outlines(contents):
    ledger = Ledger(contents, ML, DAY)
    return [Outline(ledger, each, dict.fromkeys(each.members, Decimal(1))) for each in ledger.connections.groups]


def assert_readable(drawing, rows):
    assert len({box.y for box in drawing.boxes}) <= rows
    assert drawing.width < 1050
    for one, other in combinations(drawing.boxes, 2):
        assert abs(one.x - other.x) >= WIDTH or abs(one.y - other.y) >= HEIGHT


def accounted_for(drawing):
    """Each member owes 1, so a box for the rest of a branch says how many it stands for."""
    return sum(
        (1 + (box.folded or 0) if box.kind == "member" else box.kind == "rest" and box.exposure)
        for box in drawing.boxes
    )


def test_of_350_companies_a_screenful_is_drawn_and_any_can_be_brought_into_view():
    [outline] = outlines(conglomerate())
    for member in (None, *outline.group.members[::7]):
        drawing = Drawing(outline, Folds(member))
        assert_readable(drawing, rows=32)
        assert accounted_for(drawing) == 350
        assert member in {None, *(box.id for box in drawing.boxes)}
    assert len(Drawing(outline, Folds(shut=["K000"])).boxes) == 1
    assert len(Drawing(outline, Folds(opened=outline.members)).boxes) == 350


@pytest.mark.parametrize("holder", [lambda n: f"P{n - 1:04}", lambda n: "P0000"], ids=["chain", "star"])
def test_the_last_of_five_thousand_is_drawn_and_explained(holder):
    [outline] = outlines(Book(links=[votes(holder(n), f"P{n:04}", 51) for n in range(1, 5001)]))
    drawing = Drawing(outline, Folds("P5000"))
    assert_readable(drawing, rows=10)
    assert "P5000" in {box.id for box in drawing.boxes}
    assert reasons(outline.ledger, outline.group, "P5000")[-1].text == f"{holder(5000)} has 51% of the votes in P5000."


def test_every_member_of_a_tangled_group_hangs_somewhere():
    rng, ids = random.Random(4), "ABCDEFGHI"
    for _ in range(300):
        kinds = rng.choices(["votes", "control", "depends_on"], [10, 1, 1], k=rng.randrange(25))
        links = [
            Link(one, kind, other, Decimal(rng.choice([26, 30, 51])), rng.choice(["confirmed"] * 5 + ["suspected"]))
            for kind in kinds
            for one, other in [rng.sample(ids, 2)]
        ]
        for outline in outlines(Book(links=links, memberships=[Membership("G", id_) for id_ in rng.sample(ids, 2)])):
            assert outline.size[outline.root] == len(outline.members)
            for member in outline.members:
                drawing = Drawing(outline, Folds(member))
                assert member in {box.id for box in drawing.boxes}
                assert_readable(drawing, rows=9)


def test_each_kind_of_link_has_its_own_line():
    links = [
        votes("A", "B", 60),
        votes("A", "T", 30),
        votes("B", "T", 25),
        Link("S", "depends_on", "B"),
        Link("A", "control", "X", status="suspected"),
        Link("A", "control", "Y", status="rebutted"),
    ]
    drawing = Drawing(*outlines(Book(links=links)), Folds())
    assert sorted((line.style, line.label) for line in drawing.lines) == [
        *(("control", each) for each in ("25%", "30%", "60%")),
        ("depends", "depends"),
        ("suspected", "controls?"),
    ]
    assert {box.id: box.kind for box in drawing.boxes} == dict.fromkeys("ABST", "member") | {"X": "outsider"}


def test_a_director_finds_a_member_and_reads_why_but_is_not_led_into_the_book(lender, board):
    edit(lender, None, votes("B", "C", 74, reason="Annual return"))
    shown = board.get("/groups/G/?tab=graph&find=chenab")
    assert "Bhima Cement is a declared member." in text(shown)
    assert "Bhima Cement has 74% of the votes in Chenab Power. Annual return" in text(shown)
    assert "/links/" not in shown.content.decode()
    assert "No member matches" in text(board.get("/groups/G/?tab=graph&find=drona&member=D&open=x"))
