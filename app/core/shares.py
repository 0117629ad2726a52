"""Sharing a whole number of units, so that the shares add up to it."""

from collections.abc import Sequence


def largest_remainder(total: int, weights: Sequence[int]) -> list[int]:
    """Shares in proportion to the weights. Equal remainders favour the earlier weight."""
    whole = sum(weights)
    if total < 0 or any(weight < 0 for weight in weights) or (total and not whole):
        raise ValueError("Only a positive total can be shared, and only by positive weights")
    parts = [divmod(total * weight, whole or 1) for weight in weights]
    shares = [share for share, _remainder in parts]
    by_remainder = sorted(range(len(parts)), key=lambda place: -parts[place][1])
    for place in by_remainder[: total - sum(shares)]:
        shares[place] += 1
    return shares
