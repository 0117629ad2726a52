"""A program has its orders cancelled if it falls silent.

Nothing here watches the clock. Whoever opens a book first takes out the orders of programs whose
time is up (`Journal.catch_up`), so none can trade, however late the scheduler is.
"""

from datetime import datetime, timedelta

from pydantic import Field
from sqlmodel import delete

from app.core.market_time import DAY
from app.exchange import notifying
from app.exchange.membership import members
from app.exchange.permissions import TRADE
from app.intraday.book import books
from app.intraday.models import Heartbeat
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Whole
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Output, Time

MIN_SECONDS, MAX_SECONDS = 5, 3600

api = Api("intraday_heartbeat", "/intraday/heartbeat", Organisation.MEMO)


class NextBeat(Input):
    seconds: Whole = Field(
        ge=MIN_SECONDS,
        le=MAX_SECONDS,
        description="How long from now your orders stand without another heartbeat.",
    )


class HeartbeatOut(Output):
    lapses_at: Time | None = Field(description="Null if you have not asked for cancellation.")
    lapsed: bool = Field(
        description="Whether the time had run out before this call, which cancels your orders."
    )


def _lapses_at(tx: Transaction) -> datetime | None:
    tx.actor.require(TRADE)
    found = tx.session.get(Heartbeat, tx.actor.id)
    return found.lapses_at if found else None


def _settle(tx: Transaction, lapses_at: datetime | None) -> bool:
    """Cancel the orders if the time is up, so that a late heartbeat revives none. Says if it is."""
    if lapses_at is None or tx.now < lapses_at:
        return False
    books.store(tx, books.take(tx, [tx.today, tx.today + DAY]).values())
    return True


@api.on("PUT", "", TRADE)
def beat(tx: Transaction, body: NextBeat) -> HeartbeatOut:
    """Have this credential's orders cancelled unless it calls again within `seconds`.

    From `lapses_at` on they cannot trade, and new ones are refused until the next heartbeat.
    No other request counts as one. The orders of other credentials and of people stay.
    """
    member_id, before = members.find(tx).company_id, _lapses_at(tx)
    lapsed = _settle(tx, before)
    lapses_at = tx.now + timedelta(seconds=body.seconds)
    renewed = {"seconds": body.seconds, "lapses_at": lapses_at}
    row = tx.upsert(Heartbeat).values(credential_id=tx.actor.id, member_id=member_id, **renewed)
    tx.run(row.on_conflict_do_update(index_elements=["credential_id"], set_=renewed))
    if before is None or lapsed:
        notifying.record(tx, member_id, "heartbeat.started", seconds=body.seconds)
    return HeartbeatOut(lapses_at=lapses_at, lapsed=lapsed)


@api.on("GET", "", TRADE)
def read(tx: Transaction) -> HeartbeatOut:
    """When this credential's orders are cancelled unless a heartbeat comes.

    Reading does not count as a heartbeat. `lapses_at` is null if none is set, and `lapsed` is true
    once that time has passed.
    """
    lapses_at = _lapses_at(tx)
    return HeartbeatOut(lapses_at=lapses_at, lapsed=bool(lapses_at and lapses_at <= tx.now))


@api.on("DELETE", "", TRADE)
def stop(tx: Transaction) -> HeartbeatOut:
    """Stop heartbeats, so that this credential's orders stand without them.

    If the time has already run out, the orders are cancelled all the same and `lapsed` is true. It
    succeeds even if no heartbeat was set.
    """
    lapsed = _settle(tx, before := _lapses_at(tx))
    if before:
        tx.run(delete(Heartbeat).filter_by(credential_id=tx.actor.id))
        notifying.record(tx, tx.actor.company, "heartbeat.stopped")
    return HeartbeatOut(lapses_at=None, lapsed=lapsed)
