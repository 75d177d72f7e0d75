"""Hooks through which higher apps take part in this app's work. Each adds to these lists when Django starts."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Protocol

from controls.access import Actor
from controls.models import Lender


class LiveHold(Protocol):
    reference: str
    parties: list[str]


# Called in every write's transaction, with each party touched and the first date affected.
after_write: list[Callable[[Actor, Lender, Mapping[str, date]], None]] = []
# Called for each lender, every time that the sweep runs.
in_sweep: list[Callable[[Lender], None]] = []
# Called in the worker's transaction, with the ids of the targets whose days over a ceiling changed, and from when.
after_excesses: list[Callable[[Lender, Collection[int], date], None]] = []
live_holds: list[Callable[[Lender], Sequence[LiveHold]]] = []
# The scope, source and measure of each breach that the register has open on a day.
open_breaches: list[Callable[[Lender, date], Iterable[tuple[str, str, str]]]] = []
