"""What makes a set of bids valid in an auction."""

from collections.abc import Collection, Sequence

from app.capacity.auctions import finding
from app.capacity.limits import BidLine, unknown_periods
from app.capacity.models import Auction, Rulebook
from app.core.refusal import Problem, refuse_any


def check(auction: Auction, periods: Collection[int], lines: Sequence[BidLine]) -> None:
    limits = finding.rules_of(auction).limits
    breaches = sorted([*unknown_periods(lines, periods), *limits.breaches(lines)])
    refuse_any(
        Problem(
            message, rule or limits.rule, f"bids.{place}.{column}", row=place + 1, column=column
        )
        for place, column, message, rule in breaches
    )


def in_stored_order(auction: Auction, lines: Sequence[BidLine]) -> Sequence[BidLine]:
    """As they were sent or, under the Bulgarian rules, from the highest price down (BG 13)."""
    if auction.rulebook is Rulebook.BG:
        return sorted(lines, key=lambda line: (line.period, -line.price))
    return lines
