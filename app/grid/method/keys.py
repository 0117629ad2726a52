"""Which generator moves how far for a given shift (XB A1/key-reserve, XB A1/key-output)."""

import math
from collections.abc import Collection, Sequence

from app.core.i18n import _
from app.core.refusal import Refusal
from app.grid.method.choices import Choices, ShiftKey
from app.grid.method.inventory import Generator, Inventory


def _reserve(generator: Generator, sign: int) -> float:
    limit = generator.max_mw if sign > 0 else generator.min_mw
    return 0 if limit is None else max(sign * (limit - generator.mw), 0)


class Side:
    """The generators of one subsystem. `sign` is 1 where they rise, and -1 where they fall."""

    def __init__(
        self, generators: Sequence[Generator], countries: Collection[str], sign: int, key: ShiftKey
    ) -> None:
        self._sign = sign
        self._generators = [g for g in generators if g.country in countries]
        by_reserve = key is ShiftKey.RESERVE
        self._reserves = [_reserve(g, sign) if by_reserve else 0 for g in self._generators]
        self._outputs = [  # once the reserve is used up; a pump has no share
            max(g.mw + sign * reserve, 0)
            for g, reserve in zip(self._generators, self._reserves, strict=True)
        ]
        self.reserve_mw, self.output_mw = sum(self._reserves), sum(self._outputs)
        names, field = ", ".join(countries), "exporting" if sign > 0 else "importing"
        if not any(g.mw > 0 for g in self._generators) and self.reserve_mw < 1:
            message = _("No generator runs in %(countries)s.", countries=names)
            raise Refusal(message, rule="XB A1/shift", field=field)
        if by_reserve and self.reserve_mw < 1:
            message = _(
                "The generators of %(countries)s have no reserve: their limits are missing or "
                "reached. Add the limits, or shift by output for a theoretical result.",
                countries=names,
            )
            raise Refusal(message, rule="XB A1/key-reserve", field="shift_key")

    def moves(self, shift_mw: float) -> dict[str, float]:
        """How far each generator moves, unsigned. The moves add up to the shift."""
        within = min(shift_mw, self.reserve_mw)
        of_reserve = within / self.reserve_mw if within else 0
        of_output = (shift_mw - within) / self.output_mw if shift_mw > within else 0
        shares = zip(self._generators, self._reserves, self._outputs, strict=True)
        return {g.id: reserve * of_reserve + output * of_output for g, reserve, output in shares}

    def targets(self, shift_mw: float) -> dict[str, float]:
        moves = self.moves(shift_mw)
        return {g.id: g.mw + self._sign * moves[g.id] for g in self._generators}


class Shift:
    def __init__(self, inventory: Inventory, choices: Choices) -> None:
        self.rising = Side(inventory.generators, choices.exporting, 1, choices.shift_key)
        self.falling = Side(inventory.generators, choices.importing, -1, choices.shift_key)
        self._by_output = choices.shift_key is ShiftKey.OUTPUT

    @property
    def ceiling_mw(self) -> int:
        """The greatest possible shift, at which the importing generators stand still."""
        most = self.falling.reserve_mw + self.falling.output_mw
        return math.floor(most if self.rising.output_mw else min(most, self.rising.reserve_mw))

    @property
    def turns_mw(self) -> list[int]:
        """The shifts at which a side's reserve runs out, so that flows change course."""
        return sorted({math.floor(s.reserve_mw) for s in (self.rising, self.falling)} - {0})

    def is_theoretical(self, shift_mw: int) -> bool:
        return self._by_output or shift_mw > min(self.rising.reserve_mw, self.falling.reserve_mw)

    def targets(self, shift_mw: int) -> dict[str, float]:
        return self.rising.targets(shift_mw) | self.falling.targets(shift_mw)
