"""Seeded days of bids, bars, expiries, NTC changes and curtailments, checked at every gate.

The test keeps its own account of who qualifies and what stands, and works out each result from it.
"""

import json
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from sqlmodel import select

from app.capacity.clearing import Bid, clear
from app.demo.cast import invented_eic
from app.exchange.collateral.models import Guarantee
from app.runtime.access import Organisation, Role
from app.runtime.models import ScheduledJob
from tests.balancing import market as reserve
from tests.capacity import market as capacity
from tests.capacity.rights.market import curtail
from tests.dayahead import market as exchange
from tests.exchange.conftest import desk as desk
from tests.exchange.exchange import member, operator
from tests.exchange.test_eligibility import guarantee
from tests.support.clients import upload

FIRST_DAY, DAYS, STEPS = date(2027, 2, 8), 8, 14
HOURS = (1, 2, 3)  # of the daily auction, in which bids are made


def toggled(members, one):
    members ^= {one}
    return one in members


class Borders:
    """Each day sells tomorrow's hours, and a day of March in two auctions that share its NTC."""

    def __init__(self, portal, dice, seen):
        self.portal, self.dice, self.seen = portal, dice, seen
        self.traders = [capacity.trader(portal, name) for name in ("Ant", "Bee", "Cat")]
        self.ended = {}

    def open(self, today):
        self.day, self.stopped = today + timedelta(days=1), set()
        self.band, self.band_sold = str(today.replace(month=3)), 0
        self.agree(40)
        times = {"opens": f"{today} 09:00", "closes": f"{today} 10:00"}
        self.daily = capacity.daily(self.portal, str(self.day), **times)
        band = {"offered_mw": 20, "start": self.band, "end": self.band}
        monthly = [capacity.announce(self.portal, **band, **times) for _twice in range(2)]
        self.standing = {path: {} for path in (self.daily, *monthly)}

    def agree(self, mw):
        self.ntc = mw
        for day in (str(self.day), self.band):
            capacity.agree_ntc(self.portal, mw, first=day, last=day)

    def change_ntc(self):
        self.agree(self.dice.randint(5, 45))

    def curtail(self):
        hour = self.dice.choice(HOURS)
        if hour not in self.stopped:
            curtail(self.portal, f"{self.day} 0{hour - 1}:00", f"{self.day} 0{hour}:00", 0)
            self.stopped.add(hour)

    def bar(self):
        user, api = self.dice.choice(self.traders), self.portal.office.api
        if ending := self.ended.pop(user, None):
            api.post(f"/capacity/terminations/{ending['id']}/reinstate", {"reason": "Paid"})
        else:
            why = {"company_id": str(user.company_id), "year": 2027, "reason": "Insolvent"}
            self.ended[user] = api.post("/capacity/terminations", why)

    def bid(self):
        user = self.dice.choice(self.traders)
        for path in self.standing:
            periods = HOURS if path == self.daily else [1]
            bids = [(n, self.dice.randint(5, 20), f"{self.dice.randint(1, 4)}.0") for n in periods]
            capacity.bid_by_period(user, path, *bids, expect=403 if user in self.ended else 200)
            if user not in self.ended:
                self.standing[path].pop(user, None)  # a new version goes to the end of the order
                self.standing[path][user] = bids

    @property
    def steps(self):
        return [self.bid] * 4 + [self.bar, self.change_ntc, self.curtail]

    def check(self):
        for path, sets in self.standing.items():
            counted = {user: bids for user, bids in sets.items() if user not in self.ended}
            self.seen["capacity left out"] += len(sets) - len(counted)
            offers, result = (
                capacity.offered(self.portal, path),
                self.portal.api.get(f"{path}/result"),
            )
            for place, number in enumerate(HOURS if path == self.daily else [1]):
                bids = [Bid(own[place][1], Decimal(own[place][2])) for own in counted.values()]
                right, got = clear(bids, offers[place]), result["periods"][place]
                assert (Decimal(got["price"]), got["allocated_mw"]) == (
                    right.price,
                    right.allocated_mw,
                )
                assert [capacity.won(user, path)[place] for user in counted] == list(right.awards)
                self.check_grid(path, number, right)
            assert not any(any(capacity.won(user, path)) for user in sets.keys() - counted.keys())
            yield "capacity", path.rpartition("/")[2]

    def check_grid(self, path, number, result):
        if path != self.daily:
            free = self.ntc - self.band_sold
            self.band_sold += result.allocated_mw
        else:
            free = 0 if number in self.stopped else self.ntc
        assert result.allocated_mw <= free
        self.seen["the grid was the limit"] += result.allocated_mw == free < result.requested_mw


class Exchange:
    """The seller's slope makes the price 1 EUR more than the MW that are bought."""

    def __init__(self, portal, dice, seen, desk):
        self.portal, self.dice, self.seen, self.operator = portal, dice, seen, operator(portal)
        self.seller = member(portal, "Seller")
        self.buyers = [member(portal, name, limit_eur=10_000) for name in ("Dog", "Elk", "Fox")]
        for user in self.buyers:
            guarantee(desk, user, "2027-12-31")
        self.expired, self.unlisted = set(), set()
        self.load_list()

    def load_list(self):
        listed = (each.eic for each in (self.seller, *self.buyers) if each not in self.unlisted)
        self.operator.api.put("/party-lists/balance", {"file": upload("\n".join(["EIC", *listed]))})

    def open(self, today):
        self.day, self.standing = str(today + timedelta(days=1)), {}
        exchange.send(self.seller, {1: [(1, 0), (101, -100)]}, self.day)

    def qualifies(self, user, mw):
        """At 1,000 EUR/MWh, cash covers the small orders and only the guarantee the large."""
        return user not in self.unlisted and (mw <= 3 or user not in self.expired)

    def bid(self):
        user, mw = self.dice.choice(self.buyers), self.dice.choice([2, 3, 11, 12, 13])
        body = exchange.body({1: exchange.buy(mw, 1000)})
        answer = user.api.send("PUT", exchange.orders_path(user, self.day), body)
        if answer.status_code == 200:
            self.standing[user] = mw
        else:
            assert not self.qualifies(user, mw), answer.text

    def expire(self):
        user = self.dice.choice(self.buyers)
        last_day = FIRST_DAY if toggled(self.expired, user) else date(2027, 12, 31)
        with self.portal.tx() as tx:
            tx.first(select(Guarantee).filter_by(company_id=user.company_id)).expires_on = last_day

    def unlist(self):
        toggled(self.unlisted, self.dice.choice(self.buyers))
        self.load_list()

    @property
    def steps(self):
        return [self.bid] * 4 + [self.expire] * 2 + [self.unlist]

    def check(self):
        right = {user: mw * self.qualifies(user, mw) for user, mw in self.standing.items()}
        total = sum(right.values())
        prices = exchange.prices(self.portal, self.day)
        assert prices == ({1: (f"{total + 1}.00", f"{total}.0")} if total else {})
        for user, mw in right.items():
            (own,) = user.api.get(f"/day-ahead/auctions/{self.day}/own-result")["items"]
            assert Decimal(own["quantity"]) == mw
            if not mw:
                self.seen[own["rule"]] += 1
        yield "day-ahead", f"DA-{self.day.replace('-', '')}"


class Reserve:
    """Energy for the first two hours, from providers with one unit each."""

    def __init__(self, portal, dice, seen):
        self.dice, self.seen, self.desks = dice, seen, reserve.Market(portal)
        self.desks.set("supplier-price", price="60")
        self.units = {
            self.desks.provider(name, Gas=(40, 0)): invented_eic(f"{name}Gas", "W")
            for name in ("Gnu", "Hen")
        }

    def open(self, today):
        self.day, self.standing, self.on_afrr = today + timedelta(days=1), {}, set()
        self.id = f"MFRR-E-{self.day}"
        times = {"opens_at": f"{today} 09:00", "closes_at": f"{today} 10:15"}
        gates = {name: reserve.winter(time) for name, time in times.items()}
        self.desks.office.api.post("/balancing/auctions", {"day": str(self.day), **gates})

    def bid(self):
        user, mw = self.dice.choice(list(self.units)), self.dice.randint(1, 40)
        row, status = reserve.row("1-2", "up", mw, "50"), 422 if user in self.on_afrr else 200
        reserve.bid(user, f"/balancing/auctions/{self.id}", row, expect=status)
        if user not in self.on_afrr:
            self.standing[user] = mw

    def go_to_afrr(self):
        if (user := self.dice.choice(list(self.units))) not in self.on_afrr:
            hour = f"{self.day} 00:00", f"{self.day} 01:00"
            self.desks.absent(user, self.units[user], *hour, cause="afrr")
            self.on_afrr.add(user)

    @property
    def steps(self):
        return [self.bid] * 4 + [self.go_to_afrr]

    def check(self):
        for user, mw in self.standing.items():
            bids = user.api.get(f"/balancing/auctions/{self.id}/bids")["bids"]
            listed = [each["mw"] if each["rank"] else 0 for each in bids]
            assert listed == [0 if user in self.on_afrr else mw, mw]
            self.seen["energy cut"] += user in self.on_afrr
        yield "reserve-energy", self.id


@pytest.mark.thorough
def test_nobody_unqualified_wins_no_hour_is_oversold_and_every_proof_verifies(portal, desk):
    dice, seen = random.Random(19), Counter()
    regulator = portal.staff(Organisation.REGULATOR, Role.REGULATOR)
    markets = (
        Borders(portal, dice, seen),
        Exchange(portal, dice, seen, desk),
        Reserve(portal, dice, seen),
    )
    for today in (FIRST_DAY + timedelta(days=n) for n in range(DAYS)):
        portal.skip_to(f"{today} 08:00")
        for market in markets:
            market.open(today)
        for minute in range(STEPS):
            portal.skip_to(f"{today} 09:{4 * minute:02}")
            for market in markets:
                dice.choice(market.steps)()
        portal.skip_to(f"{today} 10:45")
        for name, auction in (each for market in markets for each in market.check()):
            proof = json.dumps(regulator.api.get(f"/proofs/{name}/{auction}"))
            report = portal.api.post("/proofs/verify", {"proof": upload(proof)})
            assert report["holds"], report["failure"]
            assert any(line.startswith("Cleared again") for line in report["checked"])

    with portal.tx() as tx:
        assert not tx.all(select(ScheduledJob.last_error).where(ScheduledJob.attempts > 0))
    assert set(+seen) == {
        "capacity left out",
        "the grid was the limit",
        "CLR 10/limit",
        "MKT 21/balance-responsibility",
        "energy cut",
    }
