"""MEPSO's desks and some providers. The clock starts on Monday, 11 January 2027, at 10:00."""

from functools import cached_property

from app.balancing.registration.providers import PROCEDURE, UNITS
from app.demo.cast import invented_eic
from app.participants.applications.models import Application, Status
from app.runtime.access import Organisation, Role
from tests.support.clients import upload
from tests.support.samples import PNG

MONTH = "MFRR-C-2027-02"
CAPACITY = f"/balancing/auctions/{MONTH}"
PROCUREMENT = f"/balancing/procurements/{MONTH}"
GATE = "2027-01-15 12:00"
DAY = "2027-02-01"
ENERGY = f"/balancing/auctions/MFRR-E-{DAY}"
DAM = invented_eic("AlphaDam", "W")
SCAN = upload(PNG, "scan.png")


def winter(time):
    return time.replace(" ", "T") + ":00+01:00"


def row(hours, direction, mw, price=None, **more):
    return {"hours": hours, "direction": direction, "mw": mw, **more} | (
        {} if price is None else {"price": price}
    )


def bid(user, auction, *rows, **options):
    return user.api.put(f"{auction}/bids", {"bids": list(rows)}, **options)


def problems(answer):
    return [(each["message"], each["rule"]) for each in answer["errors"]]


def units_of(name, **units):
    listed = [
        {"name": unit, "eic": invented_eic(name + unit, "W"), "up_mw": up, "down_mw": down}
        for unit, (up, down) in units.items()
    ]
    contacts = {"control_room": "+000 1", "activation_email": f"room@{name.lower()}.example"}
    return {"units": listed, **contacts}


class Market:
    def __init__(self, portal):
        self.portal = portal

    def _staff(self, name, role):
        return self.portal.office.colleague(role, name=name)

    @cached_property
    def office(self):
        return self._staff("Officer", Role.BALANCING_OFFICE)

    @cached_property
    def director(self):
        return self._staff("Director", Role.DIRECTOR)

    @cached_property
    def dispatcher(self):
        return self._staff("Dispatcher", Role.DISPATCHER)

    @cached_property
    def regulator(self):
        return self.portal.staff(Organisation.REGULATOR, Role.REGULATOR)

    def provider(self, name, **units):
        """Straight into the register. `test_providers` takes the long way."""
        user = self.portal.company(name, eic=invented_eic(name), country="DE", vat_number="DE1")
        with self.portal.tx() as tx:
            entry = Application(
                company_id=user.company_id,
                procedure=PROCEDURE.key,
                year=0,
                status=Status.CONFIRMED,
                answers={UNITS.key: units_of(name, **units)},
                started_at=tx.now,
                received_at=tx.now,
            )
            tx.add(entry)
        return user

    @cached_property
    def alpha(self):
        return self.provider("Alpha", Dam=(30, 10), Weir=(20, 10))

    @cached_property
    def beta(self):
        return self.provider("Beta", Gas=(40, 20))

    def request(self, *needs, planned="100000", month="2027-02", **options):
        needs = list(needs) or [row("all", "up", 50)]
        body = {"month": month, "subject": "mFRR", "planned_funds": planned, "needs": needs}
        return self.office.api.post("/balancing/procurements", body, **options)

    def announce(self, *needs, **options):
        self.request(*needs, **options)
        self.director.api.post(f"{PROCUREMENT}/approve", {})
        gates = {"opens_at": winter("2027-01-11 10:00"), "closes_at": winter(GATE)}
        self.office.api.post(f"{PROCUREMENT}/announce", gates)

    def award(self):
        self.portal.skip_to(GATE)
        return self.director.api.post(f"{PROCUREMENT}/award", {})

    def set(self, key, valid_from="2027-01-01", **values):
        body = {"valid_from": valid_from, "values": values}
        return self.office.api.post(f"/settings/balancing-{key}", body)

    def hupx(self, price, day=DAY, hours=range(1, 25)):
        prices = [{"hour": hour, "price": price} for hour in hours]
        return self.office.api.put(f"/balancing/hupx-prices/{day}", {"prices": prices})

    def open_day(self, hupx="100"):
        """The auction for 1 February is open, on 31 January at 10:00."""
        self.portal.skip_to("2027-01-31 10:00")
        self.set("supplier-price", price="60")
        gates = {"opens_at": winter("2027-01-31 10:00"), "closes_at": winter("2027-01-31 16:00")}
        self.office.api.post("/balancing/auctions", {"day": DAY, **gates})
        if hupx:
            self.hupx(hupx)

    def list_day(self, hupx="100"):
        """It is 09:10 on 1 February. Up: Dam 30 at 90, Gas 40 at 100, Weir 20 at 120."""
        self.open_day(hupx)
        up = row("all", "up", 30, "90", unit="Dam"), row("all", "up", 20, "120", unit="Weir")
        bid(self.alpha, ENERGY, *up, row("all", "down", 10, "40", unit="Dam"))
        bid(self.beta, ENERGY, row("all", "up", 40, "100"), row("all", "down", 20, "55"))
        self.portal.skip_to(f"{DAY} 09:10")

    def plan(self, mw, direction="up", hour="09:00", by=None, expect=None, **more):
        need = {"hour": winter(f"{DAY} {hour}"), "direction": direction, "mw": mw, **more}
        api = (by or self.dispatcher).api
        return need, api.post("/balancing/activations/plan", need, expect=expect)

    def call(self, mw, direction="up", expect=None, **more):
        need, plan = self.plan(mw, direction, **more)
        body = need | {"preview": plan["preview"]}
        return self.dispatcher.api.post("/balancing/activations", body, expect=expect)

    def absent(self, user, unit, start, end, expect=None, **more):
        body = {"unit": unit, "starts_at": winter(start), "ends_at": winter(end), "reason": "Trip"}
        return user.api.post("/balancing/absences", body | more, expect=expect)
