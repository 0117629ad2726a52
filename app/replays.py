"""What the verifier needs of each market, without the portal."""

from pkgutil import resolve_name

from app.proofs.statements import Replay

# By market. Only the one that a proof names is imported.
REPLAYS = {
    "capacity": "app.capacity.auctions.evidence.replay:REPLAY",
    "day-ahead": "app.dayahead.engine.replay:REPLAY",
    "reserve-capacity": "app.balancing.engine.replay:CAPACITY",
    "reserve-energy": "app.balancing.engine.replay:ENERGY",
}


def replay_of(market: str) -> Replay | None:
    return resolve_name(REPLAYS[market]) if market in REPLAYS else None
