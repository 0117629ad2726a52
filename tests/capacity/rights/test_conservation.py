"""Random auctions, payments, transfers, returns and curtailments make and lose no MW.

The test keeps its own books, hour by hour, from what the portal answers to each step. After every
step it compares them with what the holders are shown.
"""

import random
from collections import Counter
from datetime import date, datetime, timedelta
from functools import cache

import pytest
from sqlmodel import select

from app.capacity.payment.models import Promise, State
from app.capacity.rights import holdings
from app.capacity.rights.curtailment import records
from app.core.market_time import HOUR, at, show_time
from tests.billing.bank import open_books, pay, unpaid
from tests.capacity.market import for_bulgaria, trader
from tests.capacity.rights.market import days, eic_of, hold_auction, nominate, proposal, wait

FIRST, LAST = date(2027, 3, 26), date(2027, 3, 30)  # around a Monday, and the day of 23 hours
DAYS = [FIRST + timedelta(days=n) for n in range(5)]
DIRECTIONS = "MK-RS", "MK-BG"
STEPS = 70


def hours(start, end):
    return [start + n * HOUR for n in range((end - start) // HOUR)]


@cache
def hours_of(first, last):
    first, last = (date.fromisoformat(str(day)) for day in (first, last))
    return hours(at(first), at(last + timedelta(days=1)))


class Market:
    def __init__(self, portal, seed):
        self.portal, self.dice, self.office = portal, random.Random(seed), portal.office.api
        open_books(portal, "2027-03-01", "2027-03-31")
        portal.set_time("2027-03-01 09:00")
        users = [for_bulgaria(portal, trader(portal, name)) for name in ("Alpha", "Beta", "Gamma")]
        self.users = {eic_of(portal, user): user for user in users}
        self.eics = {user.company_id: eic for eic, user in self.users.items()}
        self.books = Counter()  # MW by EIC, CAI and hour
        self.gone = Counter()  # returned or curtailed MW by CAI and hour
        self.counted, self.transfers, self.done = set(), [], Counter()

    def attempt(self, name, client, path, body=None):
        answer = client.send("POST", f"/capacity{path}", body)
        assert answer.status_code in (200, 201, 409, 422), answer.text
        self.done[name] += answer.status_code < 300
        return answer.json if answer.status_code < 300 else None

    def span(self):
        return sorted(self.dice.choice(DAYS) for _two in range(2))

    def some_lot(self, prefix=""):
        held = {(eic, cai) for (eic, cai, _hour), mw in self.books.items() if mw and prefix in cai}
        return self.dice.choice(sorted(held)) if held else None

    def auction(self):
        bids = {
            user: [
                (self.dice.randint(3, 20), str(price))
                for price in sorted(self.dice.sample(range(1, 5), 2), reverse=True)
            ]
            for user in self.dice.sample(list(self.users.values()), 2)
        }
        self.done["auction"] += 1
        period = {"start": str(FIRST), "end": str(LAST)}
        direction = DIRECTIONS[self.done["auction"] % 2]
        mw = self.dice.randint(10, 60)
        with self.portal.tx() as tx:
            curtailed = records.in_force(tx, direction, at(FIRST), at(LAST + timedelta(days=1)))
        # With a curtailment in force, only what it leaves can be offered.
        hold_auction(self.portal, bids, None if curtailed else mw, direction=direction, **period)

    def payment(self):
        if self.portal.clock.now < at(date(2027, 3, 7)):  # so that no invoice falls overdue
            wait(self.portal, days=1)
        for user in self.dice.sample(list(self.users.values()), 2):
            for invoice in unpaid(self.portal, user):
                pay(self.portal, invoice)
                self.done["payment"] += 1

    def transfer(self):
        if not (lot := self.some_lot()):
            return
        taker = self.dice.choice([eic for eic in self.users if eic != lot[0]])
        rows = [days(*map(str, self.span()), self.dice.randint(1, 8))]
        body = {"cai": lot[1], "transferee": taker, "days": rows}
        if made := self.attempt("offer", self.users[lot[0]].api, "/transfers", body):
            self.transfers.append(made)
            if self.dice.random() < 0.7:
                self.answer(made)

    def answer(self, made=None):
        if not (made := made or (self.transfers and self.dice.choice(self.transfers))):
            return
        path = f"/transfers/{made['id']}"
        now = self.attempt("confirm", self.users[made["transferee"]["eic"]].api, f"{path}/confirm")
        if not now or now["status"] == "requested":
            now = self.attempt("approve", self.office, f"{path}/approve")
        if now:
            made["in_effect"] = True
            self.move(made, "transferor", "transferee", lambda _held, mw: mw)

    def move(self, made, giver, taker, amount):
        (row,) = made["days"]
        for hour in hours_of(row["first_day"], row["last_day"]):
            source, target = ((made[side]["eic"], made["cai"], hour) for side in (giver, taker))
            mw = amount(self.books[source], row["mw"])
            self.books.update({source: -mw, target: mw})

    def rejection(self):
        if not self.transfers:
            return
        path = f"/transfers/{self.dice.choice(self.transfers)['id']}/reject"
        answer = self.attempt("reject", self.office, path, {"reason": "Invalid."})
        for fallen in reversed(answer["items"] if answer else []):
            made = next(each for each in self.transfers if each["id"] == fallen["id"])
            if made.pop("in_effect", False):
                self.move(made, "transferee", "transferor", min)

    def lose(self, eic, cai, span, mw):
        for hour in span:
            self.books[eic, cai, hour] -= mw
            self.gone[cai, hour] += mw

    def give_back(self):
        if lot := self.some_lot("MKBG"):
            body = {
                "cai": lot[1],
                "week": str(self.dice.choice(DAYS)),
                "mw": self.dice.randint(1, 3),
            }
            if made := self.attempt("return", self.users[lot[0]].api, "/returns", body):
                self.lose(*lot, hours_of(made["first_day"], made["last_day"]), made["mw"])

    def curtailment(self):
        direction = self.dice.choice(DIRECTIONS)
        start, end = sorted(self.dice.sample(hours_of(FIRST, LAST), 2))
        before = {hour: self.total(direction, hour) for hour in hours(start, end)}
        remaining = max(before.values()) * self.dice.randint(6, 9) // 10
        body = proposal(show_time(start), show_time(end), remaining, direction)
        if made := self.attempt("curtail", self.office, "/curtailments", body):
            for each in self.office.get(f"/capacity/curtailments/{made['id']}/effects")["items"]:
                span = hours(*(datetime.fromisoformat(each[n]) for n in ("starts_at", "ends_at")))
                self.lose(
                    each["holder"]["eic"], each["cai"], span, each["before_mw"] - each["after_mw"]
                )
        assert {hour: self.total(direction, hour) for hour in before} == {
            hour: min(mw, remaining) for hour, mw in before.items()
        }

    def nomination(self):
        if lot := self.some_lot():
            day = self.dice.choice(DAYS)
            mw = [self.books[*lot, hour] for hour in hours_of(day, day)]
            if any(mw):
                nominate(self.users[lot[0]], day, {lot[1]: mw}, f"MK-{lot[1][2:4]}")

    def total(self, direction, hour):
        prefix = direction.replace("-", "")
        return sum(mw for (_e, cai, h), mw in self.books.items() if h == hour and prefix in cai)

    def check(self):
        paid, shown, by_lot = Counter(), Counter(), Counter()
        with self.portal.tx() as tx:
            for promise in tx.all(select(Promise).filter_by(state=State.ALLOCATED)):
                span = hours(promise.starts_at, promise.ends_at)
                paid.update({(promise.cai, hour): promise.mw for hour in span})
                if promise.id not in self.counted:
                    self.counted.add(promise.id)
                    eic = self.eics[promise.company_id]
                    self.books.update({(eic, promise.cai, hour): promise.mw for hour in span})
            for company_id, eic in self.eics.items():
                for each in holdings.between(tx, company_id, FIRST, LAST):
                    assert min(min(mw) for mw in each.by_bid.values()) >= 0
                    for hour, mw in zip(hours_of(each.day, each.day), each.mw, strict=True):
                        shown[eic, each.lot.cai, hour] = mw
                        by_lot[each.lot.cai, hour] += mw
        assert shown == self.books
        assert by_lot + self.gone == paid


@pytest.mark.parametrize(
    ("databases", "seed"), [("sqlite", 1), ("sqlite", 2), ("postgresql", 3)], indirect=["databases"]
)
@pytest.mark.thorough
def test_no_megawatt_is_made_or_lost_and_no_holder_is_below_zero(portal, seed):
    market = Market(portal, seed)
    weights = {
        market.auction: 1,
        market.payment: 2,
        market.transfer: 9,
        market.answer: 1,
        market.rejection: 2,
        market.give_back: 2,
        market.curtailment: 3,
        market.nomination: 2,
    }
    opening = [market.auction, market.auction, market.payment]
    for act in opening + market.dice.choices(list(weights), list(weights.values()), k=STEPS):
        act()
        market.check()

    for user in market.users.values():
        for line in user.api.get(f"/capacity/nominations?first_day={FIRST}")["items"]:
            assert all(mw <= held for mw, held in zip(line["nominated"], line["held"], strict=True))
    assert set(+market.done) == {
        "auction", "payment", "offer", "confirm", "approve", "reject", "return", "curtail",
    }  # fmt: skip
