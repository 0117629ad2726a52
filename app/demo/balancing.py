"""Invented providers sell mFRR. Their units and bids, and the HUPX prices, are invented."""

import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date, time
from decimal import Decimal
from math import cos, pi

from app.balancing import terms
from app.balancing.auctions import scheduling
from app.balancing.auctions.bids import bid_sets, bidding
from app.balancing.auctions.bids.bid_input import Row, Sheet
from app.balancing.dispatch import activation_requests, dispatching, planning, schedules
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours
from app.balancing.engine.price_limits import Limits
from app.balancing.models import Auction, Phase, Product
from app.balancing.permissions import RUN
from app.balancing.prices import entering, hupx
from app.balancing.procurement import contracts, procuring
from app.balancing.registration import absences, providers
from app.core.exact import from_cents
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of, hour_of, month_start
from app.core.refusal import Refusal
from app.demo import applications, cast, switches
from app.demo.cast import Firm, playing
from app.demo.scenes import Persona, Scene, is_past
from app.participants.applications import deciding
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.runtime.jobs import Job, daily
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

OFFICE_EMAIL = "balancing@mepso.example"
DIRECTOR_EMAIL = "director@mepso.example"
DISPATCHER_EMAIL = "dispatcher@mepso.example"

OWN = Firm("treska", "Treska Hydro", "MK", "Skopje", "Darko Angelov")
THERMAL = cast.RIVALS[1]
STORAGE = Firm("babuna", "Babuna Storage", "MK", "Veles", "Arta Bekiri")

# Each unit's MW up and down.
UNITS = {
    OWN: {"Treska 1": (30, 15), "Treska 2": (25, 10)},
    THERMAL: {"Kozhuf CCGT": (45, 20)},
    STORAGE: {"Babuna Battery": (20, 20)},
}
NEEDS = (("all", "all", "up", 60), ("working", "peak", "up", 20), ("all", "all", "down", 40))
TWIN_DAYS_AGO = 3  # on this day two providers bid alike, for market surveillance to find
CALLED_FOR = 4 * DAY  # of the past, in which energy is called each evening

MORNING, EVENING = time(1, 30), time(18, 10)


@contextmanager
def _step(tx: Transaction, email: str) -> Iterator[None]:
    """A visitor may have got there first, or removed the person."""
    tx.commit()  # lets go of the locks
    with suppress(Refusal, LookupError), playing(tx, email):
        yield


def _register(tx: Transaction, firm: Firm) -> None:
    units = [
        {"name": name, "eic": cast.invented_eic(name, "W"), "up_mw": up, "down_mw": down}
        for name, (up, down) in UNITS[firm].items()
    ]
    contacts = {"control_room": "+000 000 000", "activation_email": firm.email}
    answers = {
        "company": applications.company_facts(firm),
        providers.UNITS.key: {"units": units, **contacts},
        "balancing-declarations": dict.fromkeys(providers.Declarations.model_fields, True),
    }
    tx.commit()
    tx.lock(Lock.REGISTER)
    application_id = applications.hand_in(tx, firm, providers.PROCEDURE, answers, OFFICE_EMAIL)
    with playing(tx, OFFICE_EMAIL):
        deciding.confirm(tx, application_id)


def _bidders(tx: Transaction, auction: Auction) -> list[Firm]:
    """The persona's company bids only in the past. Then it is the visitor's turn."""
    if not switches.current(tx).traders:
        return []
    is_visitors = not is_past(tx) or auction.closes_at > tx.real_now
    return [firm for firm in UNITS if firm != OWN or not is_visitors]


def _send(tx: Transaction, firm: Firm, auction: Auction, rows: Iterator[Row]) -> None:
    with _step(tx, firm.email):
        if not bid_sets.latest(tx, auction.id, tx.actor.company):
            bidding.replace(tx, auction.id, Sheet(list(rows)))


def _capacity_rows(firm: Firm, month: date) -> Iterator[Row]:
    dice = random.Random(f"{firm.slug} {month}")
    level = {OWN: 620, THERMAL: 760, STORAGE: 690}[firm]
    for place, direction in enumerate(Direction):
        mw = Decimal(sum(unit[place] for unit in UNITS[firm].values()) * 3 // 4)
        for hours, share in (("peak", 1.25), ("off-peak", 0.8)):
            cents = round(level * share * dice.uniform(0.97, 1.03) / (1 + place))
            yield Row(direction, mw, from_cents(cents), hours=hours)


def _go_to_afrr(tx: Transaction, day: date) -> None:
    """The persona's larger unit is committed after it has bid, so its bids are cut at the gate."""
    hours = {"starts_at": at(day), "ends_at": at(day, time(6))}
    given = {"unit": "Treska 1", "cause": "afrr", "reason": "Sold as aFRR (invented)", **hours}
    with _step(tx, OWN.email):
        absences.report(tx, parse(absences.NewAbsence, given))


def _procure(tx: Transaction, key: str) -> None:
    """A month's auction is open throughout the month before last."""
    month = date.fromisoformat(key)
    name, closes_at = f"MFRR-C-{month:%Y-%m}", at(month_start(month, -1), time(12))
    needs = [dict(zip(("days", "hours", "direction", "mw"), row, strict=True)) for row in NEEDS]
    asked = {"month": month, "subject": "mFRR capacity (invented)", "planned_funds": 500_000}
    with _step(tx, OFFICE_EMAIL):
        procuring.request(tx, parse(procuring.Request, asked | {"needs": needs}))
        with _step(tx, DIRECTOR_EMAIL):
            procuring.approve(tx, name, procuring.Remark())
        procuring.announce(tx, name, scheduling.Gates(opens_at=tx.now, closes_at=closes_at))
        auction = tx.get(Auction, name)
        for firm in _bidders(tx, auction):
            _send(tx, firm, auction, _capacity_rows(firm, month))
        AWARD.schedule(tx, name, closes_at + 2 * DAY)
    if month == month_start(day_of(tx.real_now), -1):
        _go_to_afrr(tx, month + 9 * DAY)
    PROCURE.schedule(tx, month_start(month, 1), at(month_start(month, -1)))


def _award(tx: Transaction, name: str) -> None:
    with _step(tx, DIRECTOR_EMAIL):
        procuring.award(tx, name, procuring.Remark())
    with _step(tx, OFFICE_EMAIL):
        for contract, _company in contracts.of_procurement(tx, name):
            signed = contracts.Signature(signed_on=tx.today, scan=cast.scan("Signed contract"))
            contracts.record_signature(tx, contract.id, signed)
            contracts.report(tx, contract.id)


PROCURE = Job("demo.procure", N_("Demo: mFRR capacity is procured"), RUN, _procure)
AWARD = Job("demo.award", N_("Demo: mFRR capacity is awarded"), RUN, _award)


def _invented_prices(day: date) -> entering.DayPrices:
    dice = random.Random(f"HUPX {day}")
    level = dice.uniform(85, 125)
    shape = (
        1 - 0.2 * cos((n - 3) * pi / 12) - 0.25 * cos((n - 2) * pi / 5.6)
        for n in Hours.of_day(day).periods
    )
    prices = [
        entering.HourPrice(
            hour=n, price=from_cents(round(100 * level * each * dice.uniform(0.96, 1.04)))
        )
        for n, each in enumerate(shape, 1)
    ]
    return entering.DayPrices(prices=prices)


def _twin_rows(firm: Firm) -> Iterator[Row]:
    ((unit, (up, down)),) = UNITS[firm].items()
    for price in ("71.43", "74.12", "76.83"):
        yield Row("up", Decimal(up // 3), Decimal(price), hours="all", unit=unit)
    yield Row("down", Decimal(down), Decimal("63.17"), hours="all", unit=unit)


def _energy_rows(
    tx: Transaction, firm: Firm, day: date, limits: Mapping[int, Limits]
) -> Iterator[Row]:
    if firm != OWN and day == day_of(tx.real_now) - TWIN_DAYS_AGO * DAY:
        yield from _twin_rows(firm)
        return
    every = [name for own in UNITS.values() for name in own]
    for unit, (up, down) in UNITS[firm].items():
        rank = (0, 2, 3, 1)[every.index(unit)]
        for period, hour in limits.items():
            if hour.cap_up is not None and hour.floor_down is not None:
                cents = (
                    hour.cap_up * (80 + 5 * rank) // 100,
                    hour.floor_down * (190 - 20 * rank) // 100,
                )
                for direction, mw, price in zip(Direction, (up, down), cents, strict=True):
                    yield Row(direction, Decimal(mw), from_cents(price), period, unit=unit)


def _bid_for_energy(tx: Transaction, _today: date) -> None:
    for auction in scheduling.undecided(tx):
        if not auction.is_capacity and auction.phase(tx.now) is Phase.OPEN:
            day, hours = auction.first_day, auction.hours
            with _step(tx, OFFICE_EMAIL):
                if not hupx.between(tx, hours.start, hours.end):
                    entering.store(tx, entering.typed(tx, day, _invented_prices(day)))
            limits = hupx.limits_of(tx, day)
            for firm in _bidders(tx, auction):
                _send(tx, firm, auction, _energy_rows(tx, firm, day, limits))


def _call(
    tx: Transaction, direction: Direction, mw: int, *acknowledging: Firm, **minutes: int
) -> None:
    need = {"hour": hour_of(tx.now), "direction": direction, "mw": mw, **minutes}
    with _step(tx, DISPATCHER_EMAIL):
        preview = planning.plan(tx, parse(planning.Need, need)).preview
        dispatching.activate(tx, parse(dispatching.Confirmation, need | {"preview": preview}))
    for firm in acknowledging:
        with _step(tx, firm.email):
            for request, *_rest in (
                activation_requests.listing(tx, waiting=True).slice(tx, 10).items
            ):
                activation_requests.acknowledge(tx, request.id)


def _evening(tx: Transaction, today: date) -> None:
    """Once the past is played, the visitor is the dispatcher."""
    if not is_past(tx) or not tx.real_now - CALLED_FOR <= tx.now <= tx.real_now:
        return
    dice = random.Random(f"mFRR {today}")
    way = Direction.DOWN if today.day % 3 == 0 else Direction.UP
    _call(tx, way, dice.randint(20, 60), *UNITS, until_minute=dice.randint(35, 60))
    for firm, units in UNITS.items() if today + DAY >= day_of(tx.real_now) else ():
        rows = [
            {"hours": "all", "unit": unit, "mw": 2 * down} for unit, (_up, down) in units.items()
        ]
        with _step(tx, firm.email):
            schedules.send(tx, today + DAY, parse(schedules.NewSchedule, {"rows": rows}))


BID = daily(
    "demo.mfrr-bids", N_("Invented providers bid mFRR energy"), RUN, _bid_for_energy, MORNING
)
CALL = daily("demo.mfrr-calls", N_("An invented dispatcher calls mFRR"), RUN, _evening, EVENING)


def _open_early(tx: Transaction, day: date) -> None:
    closes_at = at(day - DAY, terms.ENERGY.in_force(tx).closes)
    with _step(tx, OFFICE_EMAIL):
        scheduling.open_day(tx, scheduling.EnergyDay(day=day, opens_at=tx.now, closes_at=closes_at))
    _bid_for_energy(tx, tx.today)


def _play_one_day(tx: Transaction, key: str) -> None:
    """Daily jobs play only the last days. This gives last month's statement some energy."""
    day = date.fromisoformat(key)
    if tx.today < day:
        _open_early(tx, day)
        LAST_MONTH.schedule(tx, day, at(day, time(9, 20)))
    else:
        _call(tx, Direction.UP, 65)
        _call(tx, Direction.UP, 40, *UNITS, from_minute=45)


LAST_MONTH = Job("demo.mfrr-day", N_("Demo: a day of mFRR"), RUN, _play_one_day)


def _begin(tx: Transaction) -> None:
    mepso, today = Organisation.MEPSO, day_of(tx.real_now)
    cast.hire(tx, mepso, "Katerina Spasova", OFFICE_EMAIL, Role.BALANCING_OFFICE)
    cast.hire(tx, mepso, "Zoran Milevski", DIRECTOR_EMAIL, Role.DIRECTOR)
    cast.hire(tx, mepso, "Ilir Osmani", DISPATCHER_EMAIL, Role.DISPATCHER)
    for firm in UNITS:
        if firm not in cast.TRADERS:
            cast.found(tx, firm)
        _register(tx, firm)
    with playing(tx, OFFICE_EMAIL):
        terms.SUPPLIER_PRICE.change(tx, tx.today, terms.SupplierPrice(price=Decimal(60)))
    PROCURE.schedule(tx, month_start(today, -1), at(month_start(today, -3)))
    last_day = month_start(today) - DAY
    LAST_MONTH.schedule(tx, last_day, at(last_day - DAY, time(0, 30)))


def _finish(tx: Transaction) -> None:
    if not any(each.product is Product.ENERGY for each in scheduling.undecided(tx)):
        _open_early(tx, tx.today + (2 if scheduling.of_day(tx, tx.today + DAY) else 1) * DAY)
    _call(tx, Direction.UP, 40, THERMAL, STORAGE)
    start = hour_of(tx.now) + 2 * HOUR
    outage = {"unit": "Babuna Battery", "starts_at": start, "ends_at": start + 2 * HOUR}
    with _step(tx, STORAGE.email):
        absences.report(tx, parse(absences.NewAbsence, outage | {"reason": "An invented test"}))


PARTS = (
    Scene(begin=_begin, finish=_finish),
    PROCURE,
    AWARD,
    BID,
    CALL,
    LAST_MONTH,
    Persona(N_("Balancing provider"), OWN.email, N_("Bids mFRR and acknowledges its activation")),
    Persona(N_("Balancing office"), OFFICE_EMAIL, N_("Procures and settles mFRR")),
    Persona(N_("General director"), DIRECTOR_EMAIL, N_("Decides on procurements of mFRR")),
    Persona(N_("Dispatcher"), DISPATCHER_EMAIL, N_("Activates mFRR and curtails capacity")),
)
