"""What a provider is paid (FRR 20). An amount is in cents, and negative if the provider pays."""

from collections.abc import Sequence
from fractions import Fraction

from app.balancing.engine.bids import Bid, Direction
from app.balancing.engine.calls import MINUTES
from app.balancing.engine.selection import fill
from app.core.exact import round_half_up


def paid_capacity(sold: Sequence[Bid], offered_mw: int) -> list[tuple[Bid, int]]:
    """Each of one hour's accepted bids, with the MW that are paid.

    Capacity is paid only as far as energy was offered for it, and the cheapest is paid first.
    """
    by_price = sorted(sold, key=lambda bid: bid.cents)
    return list(zip(by_price, fill((bid.mw for bid in by_price), offered_mw), strict=True))


def energy_cents(direction: Direction, mw: int, minutes: int, price_cents: int) -> int:
    amount = round_half_up(Fraction(mw * minutes * price_cents, MINUTES))
    return amount if direction is Direction.UP else -amount
