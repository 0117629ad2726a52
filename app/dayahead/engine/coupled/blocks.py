"""Blocks and links, what makes blocks valid, and the lots in which they are accepted."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.core.i18n import _


class Node(NamedTuple):
    """A zone in one interval, which has one price."""

    interval: int
    zone: str


class Link(NamedTuple):
    """One direction between two zones, in one interval."""

    source: str
    target: str
    interval: int
    capacity: int


@dataclass(frozen=True)
class Block:
    """An order for several intervals that is accepted whole or not at all."""

    price: int  # the limit for its average price
    quantities: Mapping[int, int]  # by interval; a sale is negative
    zone: str = ""
    parent: int | None = None  # the place of the block without which it is not accepted
    group: Hashable | None = None  # of the blocks of one group, at most one is accepted
    loop: Hashable | None = None  # the blocks of one loop are accepted and judged together

    @property
    def buys(self) -> bool:
        return sum(self.quantities.values()) > 0

    def gain(self, prices: Mapping[Node, int]) -> int:
        """What the block would gain against its limit, in units of price times quantity."""
        return sum(
            quantity * (self.price - prices[Node(interval, self.zone)])
            for interval, quantity in self.quantities.items()
            if quantity
        )


class BlockBreach(NamedTuple):
    block: int  # its place
    column: str
    cause: str


@dataclass
class Lot:
    """What is accepted as one: a block alone, or the blocks of a loop."""

    blocks: list[int]
    value: int  # limit price times quantity
    quantities: dict[Node, int]
    parent: int | None  # a lot's place
    group: Hashable | None
    children: list[int] = field(default_factory=list)


def _together(blocks: Sequence[Block]) -> list[list[int]]:
    """The places of each lot's blocks, in the order of its first."""
    members = defaultdict(list)
    for place, block in enumerate(blocks):
        members[place if block.loop is None else (block.loop,)].append(place)
    return list(members.values())


def _own_breaches(place: int, blocks: Sequence[Block]) -> Iterator[BlockBreach]:
    block = blocks[place]
    if len({quantity > 0 for quantity in block.quantities.values() if quantity}) != 1:
        cause = _("A block either buys or sells, and more than nothing. For both, make a loop.")
        yield BlockBreach(place, "quantity", cause)
    if block.parent is not None and not 0 <= block.parent < len(blocks):
        yield BlockBreach(place, "parent", _("Its parent is not among the blocks."))


def _loop_breaches(places: Sequence[int], blocks: Sequence[Block]) -> Iterator[BlockBreach]:
    members = [blocks[place] for place in places]
    if members[0].loop is not None and len({block.buys for block in members}) != 2:
        yield BlockBreach(places[0], "loop", _("A loop needs a purchase and a sale."))
    if len({block.parent for block in members} - {None}) > 1:
        yield BlockBreach(places[-1], "parent", _("The blocks of a loop have one parent."))
    if len({block.group for block in members} - {None}) > 1:
        yield BlockBreach(places[-1], "group", _("The blocks of a loop are in one group."))


def _cycles(lots: Sequence[Lot]) -> Iterator[BlockBreach]:
    walk_of: dict[int, int] = {}
    for start in range(len(lots)):
        place: int | None = start
        while place is not None and place not in walk_of:
            walk_of[place], place = start, lots[place].parent
        if place is not None and walk_of[place] == start:
            cause = _("Its parents lead back to itself.")
            yield BlockBreach(lots[place].blocks[0], "parent", cause)


def block_breaches(blocks: Sequence[Block]) -> list[BlockBreach]:
    """The faults that make blocks impossible to clear. The caller checks a rulebook's limits."""
    return (
        [breach for place in range(len(blocks)) for breach in _own_breaches(place, blocks)]
        or [breach for places in _together(blocks) for breach in _loop_breaches(places, blocks)]
        or list(_cycles(lots_of(blocks)))
    )


def lots_of(blocks: Sequence[Block]) -> list[Lot]:
    together, lots = _together(blocks), []
    lot_of = {block: lot for lot, places in enumerate(together) for block in places}
    for places in together:
        members, quantities = [blocks[place] for place in places], defaultdict[Node, int](int)
        for block in members:
            for interval, quantity in block.quantities.items():
                if quantity:
                    quantities[Node(interval, block.zone)] += quantity
        value = sum(block.price * sum(block.quantities.values()) for block in members)
        parent = next((lot_of[b.parent] for b in members if b.parent is not None), None)
        group = next((block.group for block in members if block.group is not None), None)
        lots.append(Lot(places, value, dict(quantities), parent, group))
    for place, lot in enumerate(lots):
        if lot.parent is not None:
            lots[lot.parent].children.append(place)
    return lots


def family_of(lots: Sequence[Lot], place: int, accepted: Sequence[object]) -> list[int]:
    """A lot and its accepted descendants, who may carry its loss. Parents come first."""
    family = [place]
    for member in family:
        family.extend(child for child in lots[member].children if accepted[child])
    return family
