"""An hour's figures are published only if enough providers bid in it.

With fewer, a provider could take its own bids off the totals and know its rival's. The rules ask
only that the needs be published (FRR 7).
"""

from collections import Counter
from collections.abc import Iterable

from app.balancing.engine.bids import Bid
from app.proofs.statements import Json

FEWEST_PROVIDERS = 3
COUNT = "providers"


def counted(result: Json, sets: Iterable[Iterable[Bid]]) -> Json:
    """A result with one more column: how many providers bid in each hour."""
    slots = ({(bid.period, bid.direction.value) for bid in bids if bid.mw} for bids in sets)
    counts = Counter(slot for own in slots for slot in own)
    periods = range(1, len(result["up"]["offered_mw"]) + 1)
    return {
        direction: columns | {COUNT: [counts[period, direction] for period in periods]}
        for direction, columns in result.items()
    }


def is_counted(result: Json) -> bool:
    """Results of release 0.1.0 are not, and were signed in full."""
    return COUNT in result["up"]


def withholds(result: Json) -> bool:
    counts = (count for columns in result.values() for count in columns.get(COUNT, ()))
    return any(0 < count < FEWEST_PROVIDERS for count in counts)


def published(result: Json, fewest: int | None = None) -> Json:
    """A counted result without the counts, and with None for each figure that is withheld."""
    fewest = FEWEST_PROVIDERS if fewest is None else fewest
    return {
        direction: {
            name: [
                None if 0 < count < fewest else figure
                for figure, count in zip(figures, columns[COUNT], strict=True)
            ]
            for name, figures in columns.items()
            if name != COUNT
        }
        for direction, columns in result.items()
    }
