"""The limits on energy prices (FRR 13). All prices are in cents."""

from dataclasses import asdict, dataclass
from decimal import Decimal

from app.balancing.engine.bids import Direction
from app.core.exact import from_cents


@dataclass(frozen=True, slots=True)
class Limits:
    """An hour's price limits. A limit is None while a price that it depends on is unknown."""

    hupx: int | None
    cap_up: int | None
    floor_down: int | None

    def of(self, direction: Direction) -> int | None:
        return self.cap_up if direction is Direction.UP else self.floor_down

    def in_euros(self) -> dict[str, Decimal | None]:
        return {name: None if c is None else from_cents(c) for name, c in asdict(self).items()}

    def applied(self, direction: Direction, cents: int) -> int:
        """A price beyond its limit is set to the limit."""
        if (limit := self.of(direction)) is None:
            return cents
        return min(cents, limit) if direction is Direction.UP else max(cents, limit)


@dataclass(frozen=True, slots=True)
class Formula:
    up_percent: int
    down_percent: int
    low_hupx: int  # below it, the downward limit is a fixed margin under HUPX
    down_margin: int
    floor: int

    def limits(self, hupx: int | None, supplier: int | None) -> Limits:
        """Work out an hour's limits, the cap rounded down and the floor rounded up.

        `supplier` is what the universal supplier pays the largest producer.
        """
        if hupx is None:
            return Limits(None, None, None)
        cap = None if supplier is None else max(hupx, supplier) * self.up_percent // 100
        share = -(-hupx * self.down_percent // 100)
        least = share if hupx >= self.low_hupx else hupx - self.down_margin
        return Limits(hupx, cap, max(least, self.floor))
