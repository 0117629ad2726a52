"""Run the detectors on invented days, and count."""

from collections import Counter
from dataclasses import dataclass, field

from app.surveillance.detection.thresholds import AuctionThresholds, ExchangeThresholds
from app.surveillance.patterns import auctions, intraday

TUNING_SEEDS = range(1, 7)
HELD_OUT_SEEDS = range(1001, 1011)


@dataclass
class Score:
    """Counts by pattern and market."""

    planted: Counter = field(default_factory=Counter)
    found: Counter = field(default_factory=Counter)
    false: Counter = field(default_factory=Counter)
    days: int = 0
    events: int = 0

    def __add__(self, other):
        return Score(*(getattr(self, name) + getattr(other, name) for name in vars(self)))

    @property
    def recall(self):
        return self.found.total() / self.planted.total()

    @property
    def false_a_day(self):
        return self.false.total() / self.days


def alerts(day, exchange, mepso):
    for hour, events in day.intraday.items():
        for finding in intraday.examine(events, day.prices[hour], exchange.intraday):
            yield "intraday", hour, finding
    far = exchange.day_ahead_price.limits
    for finding in auctions.far_auction_prices(day.prices, day.earlier, day.positions, far):
        yield "day-ahead", "auction", finding
    likeness = {
        "day-ahead": exchange.day_ahead_bids,
        "capacity": mepso.capacity_bids,
        "mfrr": mepso.mfrr_bids,
    }
    for (market, name), sheets in day.auctions.items():
        for finding in auctions.alike_bids(sheets, likeness[market].limits):
            yield market, name, finding


def score(days):
    """A plant is found by an alert of its pattern, in its place, that names all who did it.

    Every other alert is false, even one that an abuse caused.
    """
    total, thresholds = Score(), (ExchangeThresholds(), AuctionThresholds())
    for day in days:
        found = set()
        for market, place, finding in alerts(day, *thresholds):
            hits = {
                plant
                for plant in day.plants
                if (plant.pattern, plant.market, plant.place) == (finding.pattern, market, place)
                and plant.members <= finding.members
            }
            found |= hits
            total.false[finding.pattern.value, market] += not hits
        total.planted.update((plant.pattern.value, plant.market) for plant in day.plants)
        total.found.update((plant.pattern.value, plant.market) for plant in found)
        total.days += 1
        total.events += sum(map(len, day.intraday.values()))
    return total
