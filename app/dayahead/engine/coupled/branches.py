"""Partial choices of lots, and the rules by which one decision brings others."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.dayahead.engine.book import Array
from app.dayahead.engine.coupled.blocks import Lot
from app.dayahead.engine.coupled.solver import Row


class Branch(NamedTuple):
    accepted: Array  # for each lot, whether it is in every choice of the branch
    possible: Array  # or in any

    @property
    def undecided(self) -> Array:
        undecided: Array = self.possible & ~self.accepted
        return undecided

    def holds(self, choice: Array) -> bool:
        return not (self.accepted & ~choice).any() and not (choice & ~self.possible).any()


def _betters(lots: Sequence[Lot]) -> Iterable[tuple[int, int]]:
    """Of two free lots with the same quantities, the best choice never takes only the worse."""
    alike = defaultdict(list)
    for place, lot in enumerate(lots):
        if lot.parent is None and lot.group is None and not lot.children:
            alike[frozenset(lot.quantities.items())].append(place)
    for places in alike.values():
        yield from pairwise(sorted(places, key=lambda place: -lots[place].value))


class Rules:
    def __init__(self, lots: Sequence[Lot]) -> None:
        self._lots = lots
        self._needs = {n: lot.parent for n, lot in enumerate(lots) if lot.parent is not None}
        self._needs |= {worse: better for better, worse in _betters(lots)}
        self._needed_by = defaultdict(list)
        for place, needed in self._needs.items():
            self._needed_by[needed].append(place)
        self._groups = defaultdict[Hashable, list[int]](list)
        for place, lot in enumerate(lots):
            if lot.group is not None:
                self._groups[lot.group].append(place)

    @property
    def rows(self) -> list[Row]:
        return [
            *(({place: 1, needed: -1}, 0) for place, needed in self._needs.items()),
            *((dict.fromkeys(places, 1), 1) for places in self._groups.values()),
        ]

    @property
    def all_open(self) -> Branch:
        return Branch(np.zeros(len(self._lots), dtype=bool), np.ones(len(self._lots), dtype=bool))

    def decide(self, branch: Branch, decisions: Iterable[tuple[int, bool]]) -> Branch | None:
        """With these lots accepted or rejected, and all that follows. None if that cannot be."""
        accepted, possible = branch.accepted.copy(), branch.possible.copy()
        for place, accept in (waiting := list(decisions)):
            if accepted[place] or not possible[place]:
                if accepted[place] != accept:
                    return None
            elif accept:
                accepted[place] = True
                rivals = self._groups.get(self._lots[place].group, ())
                waiting += [(rival, False) for rival in rivals if rival != place]
                waiting += [(self._needs[place], True)] if place in self._needs else []
            else:
                possible[place] = False
                waiting += [(other, False) for other in self._needed_by[place]]
        return Branch(accepted, possible)

    def choice_from(self, wanted: Iterable[int], without: Iterable[int] = ()) -> Array:
        """As many of the wanted lots as the rules allow, taken in order."""
        branch = self.decide(self.all_open, ((place, False) for place in without)) or self.all_open
        for place in wanted:
            branch = self.decide(branch, [(place, True)]) or branch
        return branch.accepted
