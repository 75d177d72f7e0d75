"""The geometry of the charts. Positions are percentages, so that a chart fills its box and its text keeps its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_CEILING, Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from norms.arithmetic import ONE, ZERO
from notation.printing import CRORE
from ui.figures import with_unit

MARGIN = Decimal("1.08")


def _at(amount: Decimal, scale: Decimal) -> str:
    return f"{min(max(amount / scale, ZERO), ONE) * 100 if scale > 0 else 0:.2f}%"


@dataclass(frozen=True)
class Bullet:
    """Exposure against its limits. `addon` is the part of `exposure` that may use the room from `limit` to `top`."""

    exposure: Decimal
    limit: Decimal | None = None
    addon: Decimal = ZERO
    top: Decimal | None = None
    policy: Decimal | None = None
    held: Decimal = ZERO
    proposed: Decimal = ZERO
    status: str = "within"

    @property
    def reach(self) -> Decimal:
        return max(self.exposure + self.held + self.proposed, *(m or ZERO for m in (self.limit, self.top, self.policy)))


def common_scale(bullets: Iterable[Bullet]) -> Decimal:
    return max((bullet.reach for bullet in bullets), default=ZERO) * MARGIN


def draw_bullet(bullet: Bullet, scale: Decimal | None = None) -> dict[str, Any]:
    scale = scale or common_scale([bullet])
    parts = {"ordinary": bullet.exposure - bullet.addon, "addon": bullet.addon}
    parts |= {"held": bullet.held, "proposed": bullet.proposed}
    bars, start = [], ZERO
    for kind, amount in parts.items():
        if amount > 0:
            bars.append({"kind": kind, "x": _at(start, scale), "width": _at(amount, scale)})
            start += amount
    ordinary = bullet.limit if bullet.limit is not None else bullet.policy
    top = bullet.top if bullet.top != ordinary else None
    marks = {"policy": bullet.policy, "top": top, "limit": bullet.limit}
    said = {"Exposure": bullet.exposure, "reserved": bullet.held or None, "proposed": bullet.proposed or None}
    said |= {"Board limit": bullet.policy, "RBI limit": bullet.limit, "with the extra": top}
    return {
        "status": bullet.status,
        "bars": bars,
        "marks": [{"kind": kind, "x": _at(at, scale)} for kind, at in marks.items() if at is not None],
        "room": _at(ordinary or ZERO, scale),
        "addon_room": _at(top or ZERO, scale),
        "label": ", ".join(f"{name} {with_unit(amount)}" for name, amount in said.items() if amount is not None),
    }


class Step(NamedTuple):
    """A line of a waterfall: a total, or a signed move from the line before."""

    label: str
    amount: Decimal
    total: bool = False
    # Headroom is rounded down wherever it is shown.
    is_headroom: bool = False


def draw_waterfall(steps: Sequence[Step]) -> list[dict[str, Any]]:
    spans, level = [], ZERO
    for step in steps:
        start = ZERO if step.total else level
        level = start + step.amount
        spans.append(sorted((start, level)))
    low = min((span[0] for span in spans), default=ZERO)
    scale = max((span[1] for span in spans), default=ZERO) - low
    return [
        {"step": step, "x": _at(start - low, scale), "width": _at(end - start, scale)}
        for step, (start, end) in zip(steps, spans, strict=True)
    ]


class Point(NamedTuple):
    day: date
    amount: Decimal
    limit: Decimal | None = None


def _grid(highest: Decimal) -> tuple[Decimal, list[dict[str, str]]]:
    """A round top for the scale, and the lines across it, in crore."""
    power = Decimal(10) ** (highest / 4).adjusted()
    tick = next(power * n for n in (1, 2, 5, 10) if power * n * 4 >= highest)
    ticks = int((highest / tick).to_integral_value(ROUND_CEILING))
    scale = tick * ticks
    lines = [
        {"text": f"{(tick * n / CRORE).normalize():f}", "y": _at(scale - tick * n, scale)} for n in range(ticks + 1)
    ]
    return scale, lines


def draw_trend(points: Sequence[Point]) -> dict[str, Any]:
    """Points in order of date. The limit is drawn in steps, because it changes on a day and not gradually."""
    if len(points) < 2:
        return {}
    scale, grid = _grid(max(ONE, *(max(point.amount, point.limit or ZERO) for point in points)))
    days = Decimal((points[-1].day - points[0].day).days)
    dots = [
        {
            "point": point,
            "x": _at(Decimal((point.day - points[0].day).days), days),
            "y": _at(scale - point.amount, scale),
            "limit_y": None if point.limit is None else _at(scale - point.limit, scale),
            "over": point.limit is not None and point.amount > point.limit,
        }
        for point in points
    ]
    return {
        "dots": dots,
        "segments": list(pairwise(dots)),
        "grid": grid,
        "dates": [("start", dots[0]), *([("middle", dots[len(dots) // 2])] * (len(dots) > 4)), ("end", dots[-1])],
    }


class DayBar(NamedTuple):
    """`kind` is "given", "carried" from an earlier day, or "ahead"."""

    day: date
    amount: Decimal
    kind: str


def draw_days(bars: Sequence[DayBar], limit: Decimal, room: Decimal | None) -> dict[str, Any]:
    """A column for each day, with the limit across them all and the `room` across the days ahead."""
    highest = max(ONE, limit, *(bar.amount for bar in bars))
    # A fortnight's last day can have room for many times the limit, which would flatten the columns.
    room = room if room is not None and room <= 2 * highest else None
    scale, grid = _grid(max(highest, room or ZERO))
    slots = Decimal(len(bars))
    columns = [
        {
            "bar": bar,
            "x": _at(at + Decimal("0.15"), slots),
            "middle": _at(at + Decimal("0.5"), slots),
            "y": _at(scale - bar.amount, scale),
            "height": _at(bar.amount, scale),
        }
        for at, bar in enumerate(bars)
    ]
    return {
        "columns": columns,
        "width": _at(Decimal("0.7"), slots),
        "grid": grid,
        "limit_y": _at(scale - limit, scale),
        "room_x": _at(Decimal(sum(bar.kind != "ahead" for bar in bars)), slots),
        "room_y": None if room is None else _at(scale - room, scale),
    }
