"""An open auction of each market behind one small interface, with two bidders and the office."""

from datetime import timedelta
from time import monotonic

from sqlmodel import select

from app.capacity.payment.models import Termination
from app.demo.clock import run_scheduled
from app.formats.dates import parse_instant
from app.participants.applications.models import Application, Status
from app.runtime.transaction import RECEIVED
from tests.balancing import market as reserve
from tests.capacity import market as capacity
from tests.dayahead import market as exchange
from tests.exchange.exchange import member, operator
from tests.support.clients import upload


def queued(auction, user, mw, seconds, headers=None):
    """Send a set that the server had received whole so many seconds ago."""
    return user.api.http.put(
        f"/api/v1{auction.bids_path(user)}",
        json=auction.body(user, mw),
        headers=user.api.headers | (headers or {}),
        environ_overrides={RECEIVED: monotonic() - seconds},
    )


def terminate(portal, user):
    with portal.tx() as tx:
        tx.add(Termination(company_id=user.company_id, year=2027, reason="Debt", ended_at=tx.now))


class Auction:
    """In each, Alpha's and Beta's bids of `mw` are both accepted, unless one is left out."""

    results_after = timedelta()

    def bids_path(self, user):
        return f"{self.path}/bids"

    def send(self, user, mw, expect=200, **more):
        """Replace the user's set by one bid or, with 0 MW, withdraw it."""
        return user.api.put(self.bids_path(user), self.body(user, mw) | more, expect=expect)

    def standing(self, user):
        return user.api.get(self.bids_path(user))

    def findings(self, user):
        return user.api.get(f"/auctions/{self.market}/{self.id}/admission")["items"]

    def proof(self, user, expect=200):
        return user.api.get(f"/proofs/{self.market}/{self.id}", expect=expect)

    def set_time(self, **from_gate):
        self.portal.clock.now = self.gate + timedelta(**from_gate)

    def run_until(self, **from_gate):
        run_scheduled(self.portal.runtime, self.gate + timedelta(**from_gate))

    def finish(self):
        run_scheduled(self.portal.runtime, self.gate + self.results_after + timedelta(minutes=1))


class Capacity(Auction):
    market, gate = "capacity", parse_instant(capacity.CLOSES)

    def __init__(self, portal):
        self.portal, self.office, self.path = portal, portal.office, capacity.announce(portal)
        self.id = self.path.rpartition("/")[2]
        self.alpha, self.beta = capacity.trader(portal, "Alpha"), capacity.trader(portal, "Beta")
        portal.skip_to(capacity.OPENS)

    def body(self, user, mw):
        return {"bids": [{"mw": mw, "price": "2.0"}] if mw else []}

    def page(self, user):
        return f"{self.path}/bids"

    def receipt(self, user, version):
        return user.pages.http.get(f"{self.path}/receipts/{version}")

    def disqualify(self, user):
        terminate(self.portal, user)
        return "RS 8.1/termination"

    def won(self, user):
        return sum(capacity.won(user, self.path))

    def postpone(self, closes_at, expect=200):
        times = {
            "opens_at": reserve.winter(capacity.OPENS),
            "closes_at": closes_at.isoformat(),
            "reason": "Storm",
        }
        self.office.api.post(f"{self.path}/postpone", times, expect=expect)


class DayAhead(Auction):
    market, id, gate = "day-ahead", "DA-20270113", parse_instant("2027-01-12 10:35")
    day, path = "2027-01-13", "/day-ahead/auctions/2027-01-13"
    results_after = timedelta(minutes=10)

    def __init__(self, portal):
        self.portal, self.office = portal, operator(portal)
        self.alpha, self.beta, self.seller = (member(portal, n) for n in ("Alpha", "Beta", "Gamma"))
        portal.skip_to("2027-01-11 10:00")
        exchange.send(self.seller, {1: exchange.sell(100, 10)}, self.day)

    def bids_path(self, user):
        return exchange.orders_path(user, self.day)

    def body(self, user, mw):
        return exchange.body({1: exchange.buy(mw, 50)} if mw else {})

    def page(self, user):
        return exchange.grid_path(user, self.day)

    def receipt(self, user, version):
        return user.pages.http.get(f"{self.page(user)}/versions/{version}/receipt.json")

    def disqualify(self, user):
        everyone = self.alpha, self.beta, self.seller
        for listed in (everyone, [each for each in everyone if each is not user]):
            text = "\n".join(["EIC", *(each.eic for each in listed)])
            self.office.api.put("/party-lists/balance", {"file": upload(text)})
        return "MKT 21/balance-responsibility"

    def won(self, user):
        outcomes = user.api.get(f"{self.path}/own-result")["items"]
        return sum(float(each["quantity"]) for each in outcomes)

    def postpone(self, closes_at, expect=200):
        results_at = closes_at + self.results_after
        times = {"closes_at": closes_at.isoformat(), "results_at": results_at.isoformat()}
        self.office.api.post(f"{self.path}/times", times | {"reason": "Storm"}, expect=expect)


class ReserveCapacity(Auction):
    market, id, path = "reserve-capacity", reserve.MONTH, reserve.CAPACITY
    gate = parse_instant(reserve.GATE)

    def __init__(self, portal, *needs):
        self.portal, self.desks = portal, reserve.Market(portal)
        self.alpha, self.beta, self.office = self.desks.alpha, self.desks.beta, self.desks.office
        self.open(*needs)

    def open(self, *needs):
        self.portal.skip_to("2027-01-11 10:00")
        self.desks.announce(*needs)

    def body(self, user, mw):
        return {"bids": [{"period": 1, "direction": "up", "mw": mw, "price": "9"}] if mw else []}

    def page(self, user):
        return f"{self.path}/bids"

    def receipt(self, user, version):
        return user.pages.http.get(f"{self.path}/bids/receipts/{version}")

    def disqualify(self, user):
        with self.portal.tx() as tx:
            entry = tx.first(select(Application).filter_by(company_id=user.company_id))
            entry.status = Status.ENDED
        return "FRR 8/register"

    def finish(self):
        super().finish()
        self.desks.director.api.post(f"{reserve.PROCUREMENT}/award", {})

    def won(self, user):
        return sum(each["accepted_mw"] for each in self.standing(user)["bids"])

    def postpone(self, closes_at, expect=200):
        times = {"closes_at": closes_at.isoformat(), "reason": "Storm"}
        self.office.api.post(f"{self.path}/postpone", times, expect=expect)


class ReserveEnergy(ReserveCapacity):
    market, id, path = "reserve-energy", f"MFRR-E-{reserve.DAY}", reserve.ENERGY
    gate = parse_instant("2027-01-31 16:00")
    finish = Auction.finish

    def open(self):
        self.desks.open_day()

    def body(self, user, mw):
        unit = "Dam" if user is self.alpha else "Gas"
        return {"bids": [bid | {"unit": unit} for bid in super().body(user, mw)["bids"]]}

    def won(self, user):
        return sum(each["mw"] for each in self.standing(user)["bids"] if each["rank"])


ALL = (Capacity, DayAhead, ReserveCapacity, ReserveEnergy)
