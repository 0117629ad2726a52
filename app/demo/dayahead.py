"""Invented members bid in the day-ahead auction, early each morning. Their curves are invented."""

import random
from collections.abc import Callable
from contextlib import suppress
from datetime import date, time
from math import cos, pi, sin

from app.core.i18n import N_
from app.core.market_time import DAY
from app.core.refusal import Refusal
from app.dayahead.auctions import finding
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.engine.curves import Curve, Limits
from app.dayahead.models import Auction
from app.dayahead.orders import order_sets, ordering, shapes
from app.dayahead.results import publishing
from app.dayahead.studies import studying, working
from app.dayahead.terms import Terms
from app.demo import cast, switches
from app.demo.cast import Firm, playing
from app.demo.members import OPERATOR_EMAIL
from app.demo.scenes import Scene, is_past
from app.exchange.membership import portfolios
from app.exchange.permissions import OPERATE
from app.runtime.files import Upload
from app.runtime.inputs import parse
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction

# From the load and the sunshine, each 0 to 1, to points in EUR/MWh and MW.
Strategy = Callable[[float, float], list[tuple[float, float]]]

_ANY, _FULL = -1e9, 1e9  # become the price limits

# A trader, a supplier, a thermal plant, a storage plant and a solar park.
STRATEGIES: dict[Firm, Strategy] = {
    cast.OWN: lambda load, sun: [(60, 15 + 15 * load), (130, 10 + 10 * load), (220, 0)],
    cast.RIVALS[0]: lambda load, sun: [(_ANY, 70 + 150 * load), (_FULL, 70 + 150 * load)],
    cast.RIVALS[1]: lambda load, sun: [(62, 0), (62, -55), (95, -100), (140, -170), (190, -230)],
    cast.RIVALS[3]: lambda load, sun: [(40, 80), (85, 15), (120, -10), (210, -110)],
    cast.RIVALS[4]: lambda load, sun: [(5, 0), (5, -15 - 130 * sun), (30, -20 - 140 * sun)],
}


def _curve(
    firm: Firm, hour: float, day: date, limits: Limits, mood: float, dice: random.Random
) -> Curve:
    load = 0.5 - 0.32 * cos((hour - 2.5) * pi / 12) - 0.2 * cos((hour - 2) * pi / 5.6)
    load *= (0.8 if day.weekday() >= 5 else 1) * dice.uniform(0.96, 1.04)
    sun = max(sin((hour - 6) * pi / 12), 0) ** 2 * random.Random(str(day)).uniform(0.3, 1)
    return [
        (min(max(round(price * mood * 100), limits.min_cents), limits.max_cents), round(mw * 10))
        for price, mw in STRATEGIES[firm](max(load, 0), sun)
    ]


# A battery of the trader's, and a plant's gas unit.
SHAPES: dict[Firm, list[dict[str, object]]] = {
    cast.OWN: [
        {"shape": "cycle", "mw": 10, "limit_price": 90, "hours": "02:00-05:00"}
        | {"sale_hours": "18:00-21:00", "sale_mw": 9, "sale_price": 105},
        {"shape": "base", "mw": 5, "limit_price": 55},
    ],
    cast.RIVALS[1]: [
        {"shape": "run", "mw": 25, "limit_price": 100, "hours": "16:00-22:00"},
        {"shape": "peak", "mw": -60, "limit_price": 98},
    ],
}


def _is_day_of_blocks(tx: Transaction, auction: Auction) -> bool:
    """Only the last two days of the past have blocks, so that the others show public curves."""
    is_late = tx.real_now - 2 * DAY < auction.results_at <= tx.real_now
    return is_past(tx) and is_late and auction.terms.max_blocks > 0


def _blocks(firm: Firm, auction: Auction) -> list[BlockOrder]:
    wanted = (parse(shapes.ShapeIn, each) for each in SHAPES.get(firm, ()))
    return [block for each in wanted for block in shapes.blocks_of(each, auction)]


def _bid(tx: Transaction, firm: Firm, day: date) -> None:
    auction, own = finding.of_day(tx, day), portfolios.open_of(tx, tx.actor.company)
    if own and not order_sets.latest(tx, auction, own[0].id):
        dice, limits = random.Random(f"{firm.slug} {day}"), auction.terms.limits
        mood = dice.uniform(0.9, 1.15)
        orders = {
            each.number: _curve(
                firm, each.clock.hour + each.clock.minute / 60, day, limits, mood, dice
            )
            for each in auction.intervals
        }
        blocks = _blocks(firm, auction) if _is_day_of_blocks(tx, auction) else []
        ordering.replace(tx, day, own[0].id, orders, blocks=blocks)


def _bid_for_tomorrow(tx: Transaction, today: date) -> None:
    """The demo's own company bids only in the past. Then it is the visitor's turn."""
    if not switches.current(tx).traders:
        return
    day = today + DAY
    is_visitors = not is_past(tx) or finding.of_day(tx, day).results_at > tx.real_now
    finding.lock(tx, day)
    for firm in (firm for firm in STRATEGIES if firm != cast.OWN or not is_visitors):
        # A visitor may have suspended the member, shut the book or removed the trader.
        with suppress(Refusal, LookupError), playing(tx, firm.email):
            _bid(tx, firm, day)


BID = daily(
    "demo.day-ahead", N_("Invented members bid day-ahead"), OPERATE, _bid_for_tomorrow, time(7, 30)
)


def _list_blocks(tx: Transaction) -> None:
    with playing(tx, OPERATOR_EMAIL):
        finding.TERMS.change(tx, tx.today, Terms(max_blocks=20))


def _neighbours(auction: Auction) -> tuple[Upload, Upload]:
    """Two invented neighbours, one cheap at noon and one dear in the evening."""
    curves, links = ["zone,participant,period,price,quantity"], ["from,to,period,mw"]
    for each in auction.intervals:
        sun, evening = max(sin((each.clock.hour - 6) * pi / 12), 0), 17 <= each.clock.hour < 22
        for zone, price, mw in (("GR", 115 - 70 * sun, 40), ("RS", 150 if evening else 95, 30)):
            low, high = round(price) - 40, round(price) + 40
            points = ("demand", low, 900), ("demand", high, 0), ("supply", low, 0)
            for side, at, net in (*points, ("supply", high, -900)):
                curves.append(f"{zone},{side},{each.number},{at},{net}")
            links += [f"MK,{zone},{each.number},{mw}", f"{zone},MK,{each.number},{mw}"]
    return (
        Upload(name="curves.csv", content="\n".join(curves).encode()),
        Upload(name="links.csv", content="\n".join(links).encode()),
    )


def _study(tx: Transaction) -> None:
    if auction := publishing.latest_before(tx, date.max):
        (curves, links), title = _neighbours(auction), "Coupling with two invented neighbours"
        new = {"day": auction.day, "title": title, "curves": curves, "links": links}
        with playing(tx, OPERATOR_EMAIL):
            studying.start(tx, parse(studying.NewCouplingStudy, new))
        tx.commit()
        working.work(tx.runtime)


PARTS = (BID, Scene(recently=_list_blocks, finish=_study))
