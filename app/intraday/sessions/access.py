"""Who sees the book, who trades for the TSO, and the fair use of the API (OPS 16)."""

from datetime import date
from uuid import UUID

from pydantic import Field
from sqlmodel import col

from app.core.i18n import N_, _
from app.core.market_time import DAY, at
from app.core.refusal import Forbidden, Problem, TooOften
from app.exchange.market.models import Segment
from app.exchange.membership.models import Seat, SeatStatus
from app.exchange.permissions import MEMO_STAFF, OPERATE
from app.formats.entsoe import codes
from app.intraday.models import ApiUse
from app.participants.models import Company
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


def sees_book(tx: Transaction) -> bool:
    if not tx.actor.is_participant:
        return tx.actor.may(MEMO_STAFF)
    seat = tx.session.get(Seat, (tx.actor.company, Segment.INTRADAY))
    return seat is not None and seat.status is not SeatStatus.ENDED


def require_book(tx: Transaction) -> None:
    if not sees_book(tx):
        message = _("Only members of the intraday segment see its book.")
        raise Forbidden(message, rule="OPS 15/market-data")


def is_tso(tx: Transaction, company_id: UUID) -> bool:
    return tx.get(Company, company_id).eic == ACCESS.in_force(tx).tso_eic


def used(tx: Transaction, company_id: UUID, day: date) -> int:
    use = tx.session.get(ApiUse, (day, company_id))
    return use.events if use else 0


def count_use(tx: Transaction, events: int, *, only_cancels: bool) -> None:
    """With the member's lock. People are not counted, so the screen outlasts a runaway program."""
    if tx.actor.is_person or not tx.actor.is_participant or not events:
        return
    key = {"day": tx.today, "company_id": tx.actor.company}
    row = tx.upsert(ApiUse).values(**key, events=events)
    counted = row.on_conflict_do_update(
        index_elements=list(key), set_={"events": ApiUse.events + events}
    )
    total = tx.session.connection().scalar(counted.returning(col(ApiUse.events))) or 0
    if not only_cancels and total > (most := ACCESS.in_force(tx).daily_events):
        message = _(
            "Fair use is %(most)s order events a day, and %(used)s are used. "
            "Cancellations are still taken.",
            most=most,
            used=total - events,
        )
        wait = at(tx.today + DAY) - tx.now
        raise TooOften(Problem(message, "OPS 16/api"), retry_after=int(wait.total_seconds()) + 1)
