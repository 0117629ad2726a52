"""MEMO pays out no more than has come in (CLR 11): plain values in, plain values out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.core.shares import largest_remainder


class Claim(NamedTuple):
    cents: int
    paid_cents: int  # or ordered, or set off


@dataclass(frozen=True, slots=True)
class Pool:
    """One run's money. Its creditors bear its shortfall, and no other run's."""

    came_in_cents: int
    gap_cents: int  # by which VAT and rounding make its claims greater than its debts
    claims: Sequence[Claim]

    @property
    def paid_cents(self) -> int:
        return sum(claim.paid_cents for claim in self.claims)

    def payable(self, added_cents: int = 0) -> int:
        whole = min(self.came_in_cents + added_cents, sum(claim.cents for claim in self.claims))
        return max(whole - self.paid_cents, 0)


def _shares(cents: int, pool: Pool) -> list[int]:
    """Brings every claim to the same fraction, however much each has had before."""
    fair = largest_remainder(pool.paid_cents + cents, [claim.cents for claim in pool.claims])
    behind = [max(due - claim.paid_cents, 0) for due, claim in zip(fair, pool.claims, strict=True)]
    return largest_remainder(cents, behind)


def payable(pools: Sequence[Pool], fund_cents: int) -> list[list[int]]:
    """What each claim can have now. Pools come oldest first; the fund is all money in clearing.

    A gap is filled only from money that no creditor waits for.
    """
    spare = fund_cents - sum(pool.payable() for pool in pools)
    found = []
    for pool in pools:
        added = max(min(pool.payable(pool.gap_cents) - pool.payable(), spare), 0)
        cents = max(min(pool.payable() + added, fund_cents), 0)
        spare, fund_cents = spare - added, fund_cents - cents
        found.append(_shares(cents, pool))
    return found
