"""Thirty days of all four markets."""

import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from math import exp

from app.surveillance.patterns.values import Pattern
from tests.surveillance.invented import abusers, bidders, honest
from tests.surveillance.invented.bidders import HOURS
from tests.surveillance.invented.floor import Floor
from tests.surveillance.invented.plants import Plant, members, spread

DAYS = 30
WEEK_BEFORE = 7  # only its day-ahead prices are kept
FIRST_DAY = datetime(2027, 3, 1, tzinfo=UTC)
LIQUID_SECONDS = 5 * 3600  # before an interval's gate
INTRADAY_PLANTS = 20  # of each pattern, in a month


@dataclass
class Day:
    prices: dict = field(default_factory=dict)  # day-ahead, by hour
    earlier: dict = field(default_factory=dict)
    positions: dict = field(default_factory=dict)
    intraday: dict = field(default_factory=dict)  # events, by hour
    auctions: dict = field(default_factory=dict)  # sheets, by market and name
    plants: list = field(default_factory=list)


class Month:
    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.fuel, self.history = 1.0, defaultdict(list)
        self.producers = bidders.fleet(dice, 100, 9, cheapest=60)
        incumbent = [(55 * (1 + 0.16 * step), 75) for step in range(7)]
        self.producers.append(bidders.Producer(dice, *members(99, 1), incumbent))
        self.providers = bidders.fleet(dice, 200, 5, cheapest=110)
        self.reserves = bidders.fleet(dice, 200, 5, cheapest=7)
        places = [(day, hour) for day in range(DAYS) for hour in HOURS]
        patterns = list(abusers.ABUSES) * INTRADAY_PLANTS
        self.abuses = dict(zip(dice.sample(places, len(patterns)), patterns, strict=True))

    def _auction(self, day, market, name, sheets, chance):
        day.auctions[market, name] = sheets
        if self.dice.random() < chance and (who := bidders.collude(self.dice, sheets)):
            day.plants.append(Plant(Pattern.ALIKE_BIDS, market, name, who))

    def _day_ahead(self, day, number):
        dice = self.dice
        self.fuel *= exp(dice.gauss(0, 0.025))
        sheets = {each.member: each.sheet(dice, self.fuel, HOURS) for each in self.producers}
        capacity = sum(mw for sheet in sheets.values() for _price, mw in sheet["12"])
        demands = bidders.demands(dice, capacity, weekend=number % 7 >= 5)
        if dice.random() < 0.2:  # a plant is out for the day
            del sheets[dice.choice(self.producers[:-1]).member]
        if dice.random() < 0.35 and (who := bidders.withhold(dice, sheets, demands)):
            day.plants.append(Plant(Pattern.FAR_PRICE, "day-ahead", "auction", who))
        small = {each.member for each in self.producers[:-1]}
        cartel = {member: sheet for member, sheet in sheets.items() if member in small}
        self._auction(day, "day-ahead", "auction", cartel, 0.3)
        day.auctions["day-ahead", "auction"] = sheets = sheets | cartel
        for hour in HOURS:
            day.prices[hour], day.positions[hour] = bidders.clear(sheets, hour, demands[hour])
            day.earlier[hour] = self.history[hour][-WEEK_BEFORE:]
            self.history[hour].append(day.prices[hour])

    def _mepso(self, day, number):
        dice = self.dice
        products = [("daily", HOURS)] + [("monthly", ["12"])] * (number % 10 == 0)
        for horizon, periods in products:
            for direction in ("MK-RS", "RS-MK", "MK-BG", "BG-MK"):
                worth, who = (
                    spread(dice, 0.5, 15),
                    dice.sample(members(300, 16), dice.randint(4, 12)),
                )
                sheets = {each: bidders.capacity_sheet(dice, worth, periods) for each in who}
                chance = 0.06 if horizon == "daily" else 0.3
                self._auction(day, "capacity", f"{direction} {horizon}", sheets, chance)
        for name, fleet in [("energy", self.providers)] + [("reserve", self.reserves)] * (
            number == 9
        ):
            sheets = {each.member: each.sheet(dice, self.fuel, HOURS) for each in fleet}
            self._auction(day, "mfrr", name, sheets, 0.3)

    def _intraday(self, day, number):
        dice = self.dice
        trip = dice.uniform(0, 86_400) if dice.random() < 0.3 else None  # felt in all open hours
        for hour in HOURS:
            opens = (int(hour) - 1) * 3600 - LIQUID_SECONDS
            opens_at = FIRST_DAY + timedelta(days=number, seconds=opens)
            floor = Floor(dice, opens_at, LIQUID_SECONDS, day.prices[hour] / 100)
            honest.populate(floor, trip and trip - opens)
            if pattern := self.abuses.get((number, hour)):
                day.plants.append(Plant(pattern, "intraday", hour, abusers.plant(floor, pattern)))
            day.intraday[hour] = floor.run()

    def days(self):
        for number in range(-WEEK_BEFORE, DAYS):
            day = Day()
            self._day_ahead(day, number)
            if number >= 0:
                self._mepso(day, number)
                self._intraday(day, number)
                yield day
