"""What a sanction for a breach of the scheduling rules keeps a company out of (BG 14)."""

from datetime import date
from uuid import UUID

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.capacity.models import Auction, Horizon
from app.capacity.rights.models import Breach, BreachLifting
from app.core.i18n import _
from app.core.market_time import month_start, show_month
from app.core.refusal import Problem
from app.runtime.transaction import Transaction

RULE = "BG 14/schedule-breach"


def in_force() -> SelectOfScalar[Breach]:
    return select(Breach).where(col(Breach.id).not_in(select(BreachLifting.breach_id)))


def from_auction(tx: Transaction, auction: Auction, company_id: UUID) -> Problem | None:
    if auction.horizon is not Horizon.MONTHLY:
        return None
    own = in_force().filter_by(company_id=company_id, border=auction.border)
    if breach := tx.first(own.filter_by(barred_month=month_start(auction.first_day))):
        message = _(
            "For a breach of the scheduling rules, your company is suspended from the monthly "
            "auctions for %(month)s.",
            month=show_month(breach.barred_month),
        )
        return Problem(message, RULE)
    return None


def from_day(tx: Transaction, company_id: UUID, border: str, day: date) -> Problem | None:
    """Refuse capacity outside an auction in the withdrawn month, which would undo the sanction."""
    own = in_force().filter_by(company_id=company_id, border=border)
    if breach := tx.first(own.filter_by(month=month_start(day))):
        message = _(
            "For a breach of the scheduling rules, your company gets capacity on this border "
            "only by auction until the end of %(month)s.",
            month=show_month(breach.month),
        )
        return Problem(message, RULE)
    return None
