"""Stored curtailments, and how long each is in force."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import BigInteger, ColumnElement, Select
from sqlmodel import col, func, select

from app.capacity.rights.models import Curtailment, Lifting
from app.core.i18n import N_, Labelled
from app.core.market_time import DAY, at
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


class Status(Labelled):
    COMING = "coming", N_("To come"), "wait"
    IN_FORCE = "in-force", N_("In force"), "bad"
    OVER = "over", N_("Over"), "plain"
    LIFTED = "lifted", N_("Lifted"), "plain"


class Standing(NamedTuple):
    curtailment: Curtailment
    lifted_from: datetime | None
    restored_mwh: int

    @property
    def until(self) -> datetime:
        return self.lifted_from or self.curtailment.ends_at

    def covers(self, hour: datetime) -> bool:
        return self.curtailment.starts_at <= hour < self.until

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return max(start, self.curtailment.starts_at) < min(end, self.until)

    @property
    def suspends_auctions(self) -> bool:
        days = map(date.fromisoformat, self.curtailment.suspended_days)
        return any(self.overlaps(at(day), at(day + DAY)) for day in days)

    def status(self, now: datetime) -> Status:
        if not self.overlaps(now, self.until):
            return Status.LIFTED if self.lifted_from else Status.OVER
        return Status.IN_FORCE if self.covers(now) else Status.COMING


def _query() -> Select[Curtailment, datetime, int]:
    own = Lifting.curtailment_id == Curtailment.id
    earliest = select(func.min(Lifting.starts_at)).where(own)
    restored = select(func.coalesce(func.sum(Lifting.restored_mwh), 0).cast(BigInteger)).where(own)
    return select(Curtailment, earliest.scalar_subquery(), restored.scalar_subquery())


def where(tx: Transaction, *conditions: ColumnElement[bool]) -> list[Standing]:
    query = _query().where(*conditions).order_by(col(Curtailment.id))
    return [Standing(*row) for row in tx.rows(query)]


def find(tx: Transaction, number: int) -> Standing:
    return where(tx, col(Curtailment.id) == tx.get(Curtailment, number).id)[0]


def in_force(tx: Transaction, direction: str, start: datetime, end: datetime) -> list[Standing]:
    """The curtailments that hold in some hour of this span, oldest first."""
    span = col(Curtailment.ends_at) > start, col(Curtailment.starts_at) < end
    found = where(tx, col(Curtailment.direction) == direction, *span)
    return [each for each in found if each.overlaps(start, end)]


def liftings(tx: Transaction, curtailment: Curtailment) -> Sequence[Lifting]:
    query = select(Lifting).filter_by(curtailment_id=curtailment.id)
    return tx.all(query.order_by(col(Lifting.id)))


def listing() -> Listing[Standing]:
    searched = [col(Curtailment.direction), col(Curtailment.reasons)]
    order = [col(Curtailment.starts_at), col(Curtailment.id)]
    return Listing(_query(), order, True, searched, Standing)
