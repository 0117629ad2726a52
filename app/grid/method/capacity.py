"""From the last secure shift to TTC, TRM and NTC, in whole MW (XB A1/ttc, /trm, /atc)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from app.core.shares import largest_remainder
from app.grid.method.choices import Choices
from app.grid.method.inventory import Element

WHOLE_SHARE = 1000  # shares are in tenths of a percent


@dataclass(frozen=True, slots=True)
class Exchange:
    """The flow over all tie lines from one country to another."""

    source: str
    sink: str
    tie_lines: int
    mw: float


def exchanges(ties: Sequence[Element], flows_mw: Mapping[str, float]) -> list[Exchange]:
    """Add up the tie lines' flows for every border, once in each direction."""
    found: dict[tuple[str, str], list[float]] = defaultdict(list)
    for tie in ties:
        first, second = tie.countries
        flow = flows_mw.get(tie.id, 0)  # none in an island
        found[first, second].append(flow)
        found[second, first].append(-flow)
    return [Exchange(*pair, len(flows), sum(flows)) for pair, flows in sorted(found.items())]


def proposed_trm_mw(tie_lines: int) -> int:
    """100 × √N, rounded up, so that the NTC is rounded down."""
    return math.isqrt(10_000 * tie_lines - 1) + 1 if tie_lines else 0


def part_of(ttc_mw: int, share_percent: Decimal) -> int:
    return math.floor(ttc_mw * share_percent / 100)


@dataclass(frozen=True, slots=True)
class BorderShare:
    direction: str  # such as RS-MK
    tie_lines: int
    base_mw: float
    added_mw: float
    share_percent: Decimal
    ttc_mw: int
    trm_mw: int

    @property
    def ntc_mw(self) -> int:
        return max(self.ttc_mw - self.trm_mw, 0)


@dataclass(frozen=True, slots=True)
class Capacity:
    max_shift_mw: int
    base_exchange_mw: int  # in the direction of the shift
    ttc_mw: int
    trm_mw: int
    borders: tuple[BorderShare, ...]

    @property
    def ntc_mw(self) -> int:
        return max(self.ttc_mw - self.trm_mw, 0)


def capacity(
    choices: Choices, shift_mw: int, base: Sequence[Exchange], shifted: Sequence[Exchange]
) -> Capacity:
    cut = [
        (before, after.mw - before.mw)
        for before, after in zip(base, shifted, strict=True)
        if before.source in choices.exporting and before.sink in choices.importing
    ]
    base_mw = math.floor(round(sum(border.mw for border, _added in cut), 1))
    ttc_mw = max(base_mw + shift_mw, 0)
    weights = [max(round(1000 * added), 0) for _border, added in cut]
    if not any(weights):
        weights = [border.tie_lines for border, _added in cut]
    shares = [Decimal(n).scaleb(-1) for n in largest_remainder(WHOLE_SHARE, weights)] if cut else []
    borders = tuple(
        BorderShare(
            f"{border.source}-{border.sink}",
            border.tie_lines,
            border.mw,
            added,
            share,
            part_of(ttc_mw, share),
            proposed_trm_mw(border.tie_lines),
        )
        for (border, added), share in zip(cut, shares, strict=True)
    )
    trm_mw = proposed_trm_mw(sum(border.tie_lines for border in borders))
    return Capacity(shift_mw, base_mw, ttc_mw, trm_mw, borders)
