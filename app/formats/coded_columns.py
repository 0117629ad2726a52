"""A table of millions of rows, as arrays. Each different cell is kept and parsed once."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from app.core.exact import decimals_of, to_units
from app.core.refusal import Problem
from app.formats.table import Table
from app.formats.table_reader import require_few_different

Array = NDArray[Any]  # of 64-bit integers, or of Python's where those could overflow


@dataclass(frozen=True)
class CodedColumn:
    name: str
    different: Table  # each different cell, with the first row that holds it
    codes: Array  # each row's place in `different`

    def problems(
        self, wrong: Iterable[bool], message: str, rule: str | None = None
    ) -> Iterator[Problem]:
        """`wrong` has a verdict for each different cell."""
        for place, is_wrong in enumerate(wrong):
            if is_wrong:
                yield self.different.problem(place, self.name, message, rule)

    def decimals(self) -> list[int]:
        """How many each different number needs."""
        return list(map(decimals_of, self.numbers))

    def units(self, decimals: int) -> Array:
        """Each row's number, exactly: 12.5 with two decimals is 1250."""
        units = [to_units(number, decimals) for number in self.numbers]
        fits = max(map(abs, units), default=0) < 2**62
        return np.array(units, dtype=np.int64 if fits else object)[self.codes]

    @cached_property
    def texts(self) -> list[str]:
        return self.different.texts(self.name)

    @cached_property
    def numbers(self) -> list[Decimal]:
        return self.different.decimals(self.name)


@dataclass(frozen=True)
class CodedTable:
    row_numbers: Array
    columns: Mapping[str, CodedColumn]

    @classmethod
    def of(cls, pieces: Iterator[Table]) -> Self:
        """From `read_pieces`, so that only one piece is held as text at a time."""
        empty = next(pieces)
        places = {name: defaultdict[str, int](count().__next__) for name in empty.cells}
        codes = {name: array("i") for name in empty.cells}
        numbers = array("i")
        for piece in pieces:
            numbers.extend(piece.row_numbers)
            for name, known in places.items():
                codes[name].extend(map(known.__getitem__, piece.cells[name]))
            require_few_different(sum(map(len, places.values())), piece)

        def column(name: str) -> CodedColumn:
            # Codes are given in order, so a cell is new where the greatest code so far grows.
            firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes[name]), prepend=-1))
            rows = [numbers[place] for place in firsts]
            different = replace(empty, row_numbers=rows, cells={name: list(places[name])})
            return CodedColumn(name, different, np.asarray(codes[name]))

        return cls(np.asarray(numbers), {name: column(name) for name in codes})
