"""Who loses what in one hour of a curtailment."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from app.core.shares import largest_remainder


@dataclass(frozen=True, slots=True)
class Claim:
    """MW that are in use in one hour, and their place in the order of curtailment."""

    rank: int  # a lower rank is emptied before a higher one is touched
    mw: int


def cuts(claims: Sequence[Claim], remaining_mw: int) -> list[int]:
    """What each claim loses so that `remaining_mw` are left (RS 11.1, BG 18).

    Claims come in order of allocation. Within a rank, what is left is shared by largest remainder,
    so a tie leaves the odd MW with the earlier claim.
    """
    by_rank = defaultdict(list)
    for place, claim in enumerate(claims):
        by_rank[claim.rank].append(place)
    lost = [0] * len(claims)
    for rank in sorted(by_rank, reverse=True):
        held = [claims[place].mw for place in by_rank[rank]]
        kept = min(sum(held), remaining_mw)
        remaining_mw -= kept
        for place, share in zip(by_rank[rank], largest_remainder(kept, held), strict=True):
            lost[place] = claims[place].mw - share
    return lost
