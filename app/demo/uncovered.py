"""One morning the demo's own company loses its cover after bidding, and its orders are left out."""

from datetime import time
from decimal import Decimal

from app.core.i18n import N_
from app.core.market_time import DAY, at, day_of
from app.demo import cast
from app.demo.cast import playing
from app.demo.members import DESK_EMAIL
from app.demo.scenes import Scene
from app.exchange.collateral import limits
from app.exchange.permissions import SETTLE
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

AGO = 8 * DAY
CEILINGS = {  # before and after the day-ahead gate
    time(9): limits.NewCeiling(amount=Decimal(100), reason="Invented: a guarantee is in doubt."),
    time(11): limits.NewCeiling(reason="Invented: the bank has confirmed the guarantee."),
}


def _plan(tx: Transaction) -> None:
    for when in CEILINGS:
        SET_CEILING.schedule(tx, when, at(day_of(tx.real_now) - AGO, when))


def _set_ceiling(tx: Transaction, when: str) -> None:
    with playing(tx, cast.OWN.email):
        company_id = tx.actor.company
    with playing(tx, DESK_EMAIL):
        limits.set_ceiling(tx, company_id, CEILINGS[time.fromisoformat(when)])


SET_CEILING = Job("demo.ceiling", N_("Demo: MEMO bounds a trading limit"), SETTLE, _set_ceiling)

PARTS = (Scene(recently=_plan), SET_CEILING)
