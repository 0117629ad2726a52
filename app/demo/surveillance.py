"""Invented members misbehave once, so that surveillance has something to look at."""

from contextlib import suppress
from datetime import date, time
from uuid import UUID

from app.core.i18n import N_
from app.core.market_time import DAY, at, month_start
from app.core.refusal import Refusal
from app.dayahead import auctions, ordering
from app.demo import cast
from app.demo.cast import playing
from app.demo.scenes import Persona, Scene
from app.runtime.access import Organisation, Role
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction
from app.settlement.membership import portfolios
from app.surveillance import alerts, breaches, cases, letters, monthly, referrals
from app.surveillance.models import Ground, Market, Topic
from app.surveillance.patterns.values import Pattern
from app.surveillance.rights import ANALYSE

ANALYST_EMAIL = "analyst@surveillance.example"
SANCTIONS_EMAIL = "sanctions@memo.example"
MONITOR_EMAIL = "monitor@mepso.example"

_TWINS = cast.RIVALS[2], cast.RIVALS[5]
_SHARED_PRICES = 11_837, 12_462, 13_318, 14_691


def _begin(tx: Transaction) -> None:
    admin = Role.STAFF_ADMIN
    cast.hire(tx, Organisation.SURVEILLANCE, "Vesna Trajkova", ANALYST_EMAIL, Role.ANALYST, admin)
    cast.hire(tx, Organisation.MEMO, "Arben Selmani", SANCTIONS_EMAIL, Role.SANCTIONS)
    cast.hire(tx, Organisation.MEPSO, "Biljana Ristova", MONITOR_EMAIL, Role.MARKET_MONITOR)


def _bid_alike(tx: Transaction, key: str) -> None:
    day = date.fromisoformat(key)
    auctions.lock(tx, day)
    for shift, firm in enumerate(_TWINS):
        curve = [
            (price + shift, -(10 + 5 * shift) * (step + more))
            for step, price in enumerate(_SHARED_PRICES)
            for more in (0, 1)
        ]
        with suppress(Refusal), playing(tx, firm.email):
            own = portfolios.open_of(tx, tx.actor.company)[0]
            ordering.replace(tx, day, own.id, dict.fromkeys(range(17, 22), curve))


BID_ALIKE = Job("demo.alike-bids", N_("Demo: two members bid alike"), ANALYSE, _bid_alike)


def _recently(tx: Transaction) -> None:
    for days in (4, 7):
        day = tx.today + days * DAY
        BID_ALIKE.schedule(tx, day + DAY, at(day, time(9, 12)))


def _investigate(tx: Transaction) -> None:
    """The older of the twins' alerts has become a case. The newer is left to the visitor."""
    wanted = alerts.Selection(pattern=Pattern.ALIKE_BIDS)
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
    monthly.issue(tx, month_start(tx.today, -1))


PARTS: tuple[object, ...] = (
    Scene(_begin, _recently, _finish),
    BID_ALIKE,
    Persona(N_("Surveillance analyst"), ANALYST_EMAIL),
    Persona(N_("Sanctions at MEMO"), SANCTIONS_EMAIL),
    Persona(N_("Market monitor at MEPSO"), MONITOR_EMAIL),
)
