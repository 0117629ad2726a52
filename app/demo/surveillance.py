"""Invented members misbehave once, so that surveillance has something to look at."""

from contextlib import suppress
from datetime import date, time, timedelta
from typing import NamedTuple
from uuid import UUID

from sqlmodel import select

from app.core.exact import from_cents
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of
from app.core.refusal import Refusal
from app.dayahead.auctions import finding
from app.dayahead.orders import ordering as day_ahead_ordering
from app.demo import cast
from app.demo.cast import playing
from app.demo.scenes import Persona, Scene
from app.exchange.membership import portfolios
from app.intraday.models import IN_BOOK, Order, Side
from app.intraday.orders import ordering
from app.intraday.orders.bodies import NewOrder
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.runtime.jobs import NIGHT, Job
from app.runtime.transaction import Transaction
from app.surveillance.detection import alerts
from app.surveillance.findings import referrals
from app.surveillance.findings.models import Ground
from app.surveillance.investigation import cases, letters
from app.surveillance.investigation.models import Topic
from app.surveillance.markets.auctions import day_ahead_prices
from app.surveillance.models import Market
from app.surveillance.patterns.values import Pattern
from app.surveillance.permissions import ANALYSE
from app.surveillance.reporting import monthly
from app.surveillance.whistleblowing import breaches

ANALYST_EMAIL = "analyst@surveillance.example"
SANCTIONS_EMAIL = "sanctions@memo.example"
MONITOR_EMAIL = "monitor@mepso.example"

_TWINS = cast.RIVALS[2], cast.RIVALS[5]
_SHARED_PRICES = 11_837, 12_462, 13_318, 14_691


def _begin(tx: Transaction) -> None:
    admin = Role.STAFF_ADMIN
    cast.hire(tx, Organisation.SURVEILLANCE, "Elena Dimovska", ANALYST_EMAIL, Role.ANALYST, admin)
    cast.hire(tx, Organisation.MEMO, "Arben Selmani", SANCTIONS_EMAIL, Role.SANCTIONS)
    cast.hire(tx, Organisation.MEPSO, "Drita Ismaili", MONITOR_EMAIL, Role.MARKET_MONITOR)


def _bid_alike(tx: Transaction, key: str) -> None:
    day = date.fromisoformat(key)
    finding.lock(tx, day)
    for shift, firm in enumerate(_TWINS):
        curve = [
            (price + shift, -(10 + 5 * shift) * (step + more))
            for step, price in enumerate(_SHARED_PRICES)
            for more in (0, 1)
        ]
        with suppress(Refusal), playing(tx, firm.email):
            own = portfolios.open_of(tx, tx.actor.company)[0]
            day_ahead_ordering.replace(tx, day, own.id, dict.fromkeys(range(17, 22), curve))


BID_ALIKE = Job("demo.alike-bids", N_("Demo: two members bid alike"), ANALYSE, _bid_alike)


class _Move(NamedTuple):
    second: int
    firm: cast.Firm
    interval: int
    side: Side | None  # None cancels what the firm has in the interval, one order at a time
    percent: int = 100  # of the day-ahead price
    mw: int = 0


_SPOOFER, _FRIEND, _MAKER = cast.RIVALS[2], cast.RIVALS[5], cast.RIVALS[1]
_BUY, _SELL = Side.BUY, Side.SELL
_MOVES = (
    _Move(0, _MAKER, 20, _SELL, 103, 6),
    _Move(2, _MAKER, 20, _BUY, 97, 6),
    *(_Move(60 + 3 * n, _SPOOFER, 20, _SELL, 104 + n, 25) for n in range(3)),
    _Move(80, _SPOOFER, 20, _BUY, 99, 5),
    _Move(125, cast.RIVALS[4], 20, _SELL, 99, 5),
    *(_Move(140 + 2 * n, _SPOOFER, 20, None) for n in range(3)),
    _Move(600, _FRIEND, 21, _SELL, 100, 20),
    _Move(612, _SPOOFER, 21, _BUY, 100, 20),
    _Move(900, _FRIEND, 21, _BUY, 100, 20),
    _Move(907, _SPOOFER, 21, _SELL, 100, 20),
    _Move(1500, _FRIEND, 22, _SELL, 101, 15),
    _Move(1505, _FRIEND, 22, _BUY, 101, 15),
    _Move(2400, _SPOOFER, 23, _SELL, 160, 1),
    _Move(2410, _FRIEND, 23, _BUY, 160, 1),
)
_USUAL_CENTS = 9_500


def _move(tx: Transaction, key: str) -> None:
    move, day = _MOVES[int(key)], tx.today
    with suppress(Refusal), playing(tx, move.firm.email):
        if move.side is None:
            own = select(Order).filter_by(company_id=tx.actor.company, day=day)
            if order := tx.first(own.where(IN_BOOK).filter_by(interval=move.interval)):
                ordering.cancel(tx, order.id)
            return
        start = at(day) + (move.interval - 1) * HOUR
        cents = day_ahead_prices(tx, day).get(start, _USUAL_CENTS) * move.percent // 100
        terms = {"day": day, "interval": move.interval, "side": move.side, "quantity": move.mw}
        ordering.enter(tx, parse(NewOrder, terms | {"price": from_cents(cents)}))


MOVE = Job("demo.abuse", N_("Demo: a member misbehaves"), ANALYSE, _move)


def _recently(tx: Transaction) -> None:
    # Delivery starts tomorrow, and a month that ends before it would have an empty report.
    first = tx.today + 2 * DAY
    monthly.ISSUE.schedule(tx, first, at(first, NIGHT))
    afternoon = at(day_of(tx.real_now) - 2 * DAY, time(14, 5))
    for number, move in enumerate(_MOVES):
        MOVE.schedule(tx, number, afternoon + timedelta(seconds=move.second))
    for days in (4, 7):
        day = tx.today + days * DAY
        BID_ALIKE.schedule(tx, day + DAY, at(day, time(9, 12)))


def _investigate(tx: Transaction) -> None:
    """The older of the twins' alerts has become a case. The newer is left to the visitor."""
    wanted = alerts.AlertFilter(pattern=Pattern.ALIKE_BIDS)
    for alert in alerts.listing(tx, wanted).slice(tx, 100).items[-1:]:
        filing = cases.Filing(title="One sheet for the evening peak", text="Same odd prices.")
        case = cases.file_alert(tx, alert.id, filing)
        asked = letters.Question(
            company_id=_company_of(tx, cast.OWN),
            topic=Topic.INFORMATION,
            text="Has another member offered to share its day-ahead prices with you? (Invented.)",
            due_at=at(tx.today + 7 * DAY, time(16)),
        )
        letters.ask(tx, case.id, asked)
        findings = referrals.Findings(
            ground=Ground.COMPETITION,
            subjects=case.subject_ids,
            findings="The two members offered the same four prices, a cent apart, in five hours. "
            "Neither has a plant whose costs would explain them. These findings are invented.",
        )
        referrals.refer(tx, case.id, findings)


def _company_of(tx: Transaction, firm: cast.Firm) -> UUID:
    with playing(tx, firm.email):
        return tx.actor.company


def _finish(tx: Transaction) -> None:
    text = "Large evening offers appear and vanish within a minute. This report is invented."
    sent = breaches.NewReport(market=Market.INTRADAY, text=text, identity="An invented trader")
    breaches.report(tx, sent, "demo")
    with playing(tx, ANALYST_EMAIL):
        _investigate(tx)


PARTS: tuple[object, ...] = (
    Scene(_begin, _recently, _finish),
    BID_ALIKE,
    MOVE,
    Persona(N_("Surveillance analyst"), ANALYST_EMAIL, N_("Reviews alerts and investigates cases")),
    Persona(
        N_("Sanctions at MEMO"), SANCTIONS_EMAIL, N_("Decides on the findings of surveillance")
    ),
    Persona(
        N_("Market monitor at MEPSO"),
        MONITOR_EMAIL,
        N_("Watches the capacity and balancing auctions"),
    ),
)
