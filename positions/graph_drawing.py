"""Where each box and line of a group's graph goes. It reads left to right, from the head down."""

from collections import defaultdict
from decimal import Decimal
from textwrap import wrap
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.rows import Link
from norms.groups.ties import votes_of
from notation.printing import percent
from positions.graph_outline import DECLARED, Folds, Outline

WIDTH, HEIGHT, GAP, ROW, MARGIN = 164, 48, 84, 58, 4
LETTERS_IN_A_LINE = 24


class Box(NamedTuple):
    """`kind` is member, outsider, declared or rest. A "rest" box represents the folded children of `id`."""

    id: str
    kind: str
    x: int
    y: int
    name: str
    exposure: Decimal
    # How many members are folded under it; None where it is open, or has nothing to fold.
    folded: int | None = None
    is_open: bool = False
    # The box's own exposure plus the exposure of everything under it.
    branch: Decimal = ZERO

    @property
    def lines(self) -> list[str]:
        return wrap(self.name, LETTERS_IN_A_LINE, max_lines=2, placeholder="…")


class Line(NamedTuple):
    """`style` is control, depends, suspected or plain. `arrow` says which end has the arrowhead: start or end."""

    path: str
    style: str
    label: str
    x: int
    y: int
    arrow: str = ""


class Drawing:
    box_width, box_height = WIDTH, HEIGHT
    arrows = ("control", "depends", "suspected")

    def __init__(self, outline: Outline, folds: Folds) -> None:
        self._outline, self._rows = outline, 0
        self.top, self._shown = outline.unfolded(folds)
        self.boxes: list[Box] = []
        self.lines: list[Line] = []
        self._place(self.top, 0)
        self.boxes.sort(key=lambda box: (box.x, box.y))
        self._connect()
        self.width = max([*(box.x + WIDTH + 34 for box in self.boxes), *(line.x + 44 for line in self.lines)])
        self.height = self._rows * ROW + 2 * MARGIN

    def _next_row(self) -> int:
        self._rows += 1
        return MARGIN + (self._rows - 1) * ROW

    def _place(self, id_: str, column: int) -> Box:
        outline, shown, x = self._outline, self._shown[id_], MARGIN + column * (WIDTH + GAP)
        below = [self._place(child, column + 1) for child in shown]
        hidden = set(outline.children[id_]) - set(shown)
        folded = sum(outline.size[each] for each in hidden)
        if shown and hidden:
            weight = sum((outline.weight[each] for each in hidden), ZERO)
            below.append(Box(id_, "rest", x + WIDTH + GAP, self._next_row(), f"{folded or len(hidden)} more", weight))
            self.boxes.append(below[-1])
        # A box is level with its first child, so that the head stays at the top however long the drawing is.
        y = below[0].y if below else self._next_row()
        if id_ == DECLARED:
            box = Box(id_, "declared", x, y, outline.group.name, outline.weight[id_])
        else:
            kind = "member" if id_ in outline.members else "outsider"
            box = Box(id_, kind, x, y, outline.ledger.parties.name_of(id_), outline.exposures.get(id_, ZERO))
            box = box._replace(is_open=bool(shown), branch=outline.weight[id_])
            if hidden and not shown:
                box = box._replace(folded=folded or len(hidden))
        self.boxes.append(box)
        for child in below:
            if child.kind == "rest" or id_ == DECLARED:
                self.lines.append(_branch(box, child, "plain", "" if child.kind == "rest" else "declared"))
        return box

    def _connect(self) -> None:
        boxes = {box.id: box for box in self.boxes if box.kind != "rest"}
        alike: defaultdict[tuple[str, str, str], list[Link]] = defaultdict(list)
        for link in self._outline.links:
            if link.from_id in boxes and link.to_id in boxes:
                style = "depends" if link.kind == "depends_on" else "control"
                alike[link.from_id, link.to_id, "suspected" if link.status == "suspected" else style].append(link)
        hung = set()
        for (one, other, style), links in sorted(alike.items(), key=lambda each: each[0][2]):
            label = _label(links) + "?" * (style == "suspected")
            if other in self._shown[one] and other not in hung:
                hung.add(other)
                self.lines.append(_branch(boxes[one], boxes[other], style, label, "end"))
            elif one in self._shown[other] and one not in hung and style != "control":
                hung.add(one)
                self.lines.append(_branch(boxes[other], boxes[one], style, label, "start"))
            else:
                self.lines.append(_across(boxes[one], boxes[other], style, label))


def _label(links: list[Link]) -> str:
    kinds = {link.kind for link in links}
    if "votes" in kinds:
        return percent(round(votes_of(link for link in links if link.kind == "votes"), 6)) + " +" * (len(kinds) > 1)
    return "controls" if "control" in kinds else "depends"


def _branch(parent: Box, child: Box, style: str, label: str, arrow: str = "") -> Line:
    start, level = parent.x + WIDTH, child.y + HEIGHT // 2
    path = f"M{start},{parent.y + HEIGHT // 2} h20 V{level} H{child.x}"
    if arrow == "start" and child.y != parent.y:
        # The trunk is shared with other children, so the arrow stops at it.
        path = f"M{start + 20},{level} H{child.x} M{start},{parent.y + HEIGHT // 2} h20 V{level}"
    return Line(path, style, label, start + 20 + (GAP - 24) // 2, level - 6, arrow)


def _across(one: Box, other: Box, style: str, label: str) -> Line:
    """Draws a link that is not a tree branch. It joins each box below the branches, on the side facing the other."""
    y1, y2 = one.y + HEIGHT - 9, other.y + HEIGHT - 9
    x1, out = (one.x, -1) if other.x < one.x else (one.x + WIDTH, 1)
    x2, back = (other.x, -1) if other.x > one.x else (other.x + WIDTH, 1)
    bend = GAP * 2 // 3
    path = f"M{x1},{y1} C{x1 + out * bend},{y1} {x2 + back * bend},{y2} {x2},{y2}"
    return Line(
        path, style, label, (x1 + x2) // 2 + (out + back) * bend * 3 // 8, (y1 + y2) // 2 + 4 + 8 * (y1 == y2), "end"
    )
