"""Who sees the book, who trades for the TSO, and the fair use of the API (OPS 16)."""

from datetime import date
from functools import cache
from uuid import UUID

from pydantic import Field
from sqlalchemy import Executable, bindparam
from sqlmodel import col, select

from app.core.i18n import N_, _
from app.core.market_time import DAY, at, show_time
from app.core.refusal import Conflict, Forbidden, Problem, TooOften
from app.exchange.market.models import Segment
from app.exchange.membership.models import Seat, SeatStatus
from app.exchange.permissions import MEMO_STAFF, OPERATE
from app.formats.entsoe import codes
from app.intraday.models import ApiUse, Heartbeat
from app.participants.models import Company
from app.runtime import database
from app.runtime.inputs import Eic, Input, Whole
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction


class Access(Input):
    daily_events: Whole = Field(
        default=10_000, ge=1, title=N_("Order events by API, for each member and day")
    )
    tso_eic: Eic = Field(
        default=codes.MEPSO, title=N_("EIC of the member that enters the TSO's balancing orders")
    )


ACCESS = Setting("intraday-access", N_("Intraday: API use and the TSO"), Access, OPERATE)


def _lets_see(tx: Transaction, seat: SeatStatus | None) -> bool:
    if tx.actor.is_participant:
        return seat not in (None, SeatStatus.ENDED)
    return tx.actor.may(MEMO_STAFF)


def _seat(tx: Transaction) -> SeatStatus | None:
    key = tx.actor.company_id, Segment.INTRADAY
    seat = tx.session.get(Seat, key) if tx.actor.is_participant else None
    return seat.status if seat else None


def sees_book(tx: Transaction) -> bool:
    return _lets_see(tx, _seat(tx))


def require_seat(tx: Transaction, seat: SeatStatus | None) -> None:
    """Like `require_book`, for a caller that has read the status of the actor's intraday seat."""
    if not _lets_see(tx, seat):
        message = _("Only members of the intraday segment see its book.")
        raise Forbidden(message, rule="OPS 15/market-data")


def require_book(tx: Transaction) -> None:
    require_seat(tx, _seat(tx))


def is_tso(tx: Transaction, company_id: UUID) -> bool:
    return tx.get(Company, company_id).eic == ACCESS.in_force(tx).tso_eic


def used(tx: Transaction, company_id: UUID, day: date) -> int:
    use = tx.session.get(ApiUse, (day, company_id))
    return use.events if use else 0


@cache
def _counting(dialect: str) -> Executable:
    row = database.upsert(dialect, ApiUse)
    more = {"events": ApiUse.events + row.excluded.events}
    counted = row.on_conflict_do_update(index_elements=["day", "company_id"], set_=more)
    sender = select(Heartbeat.lapses_at).filter_by(credential_id=bindparam("sender"))
    return counted.returning(col(ApiUse.events), sender.scalar_subquery())


def count_use(tx: Transaction, events: int, *, only_cancels: bool) -> None:
    """Count a program's order events, and refuse those past the fair use or its heartbeat.

    The caller holds the member's lock. People are not counted, so that the screen still works
    when a program has run away.
    """
    if tx.actor.is_person or not tx.actor.is_participant or not events:
        return
    statement = _counting(tx.runtime.engine.dialect.name)
    use = {"day": tx.today, "company_id": tx.actor.company, "events": events}
    ((total, lapses_at),) = tx.run(statement, sender=tx.actor.id, **use)
    if not only_cancels and lapses_at and lapses_at <= tx.now:
        message = _(
            "This program's heartbeat was due on %(time)s. Send one before any further order.",
            time=show_time(lapses_at, seconds=True),
        )
        raise Conflict(message, rule="OPS 16/api")
    if not only_cancels and total > (most := ACCESS.in_force(tx).daily_events):
        message = _(
            "Fair use is %(most)s order events a day, and %(used)s are used. "
            "Cancellations are still taken.",
            most=most,
            used=total - events,
        )
        wait = at(tx.today + DAY) - tx.now
        raise TooOften(Problem(message, "OPS 16/api"), retry_after=int(wait.total_seconds()) + 1)
