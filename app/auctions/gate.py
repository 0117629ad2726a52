"""An auction's stages, and the gate between which it takes bids."""

from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Protocol, TypeVar

from app.core.i18n import Labelled, _
from app.core.market_time import show_time
from app.core.refusal import Conflict
from app.runtime.transaction import Transaction

P = TypeVar("P", bound=Labelled)


class Stage(Enum):
    """What all auctions go through. Each market shows it as a `Phase` in its rulebook's words."""

    ANNOUNCED = auto()
    OPEN = auto()
    CLOSED = auto()
    CLEARED = auto()
    VOID = auto()


class Gated(Protocol):
    """What the core needs of a market's row for an auction."""

    id: str
    opens_at: datetime
    closes_at: datetime

    @property
    def path(self) -> str: ...

    @property
    def cleared_at(self) -> datetime | None: ...

    @property
    def cancelled_at(self) -> datetime | None: ...

    def phase(self, now: datetime) -> Labelled: ...


def stage_of(auction: Gated, now: datetime) -> Stage:
    if auction.cancelled_at:
        return Stage.VOID
    if auction.cleared_at:
        return Stage.CLEARED
    if now < auction.opens_at:
        return Stage.ANNOUNCED
    return Stage.OPEN if now < auction.closes_at else Stage.CLOSED


def phase_of(auction: Gated, now: datetime, *phases: P) -> P:
    """The auction's stage in a market's own words, given as one phase for each `Stage` in turn."""
    return dict(zip(Stage, phases, strict=True))[stage_of(auction, now)]


def book_closes_at(tx: Transaction, auction: Gated) -> datetime:
    """The gate plus the grace in which sets that arrived in time are still being stored."""
    return auction.closes_at + timedelta(seconds=tx.config.gate_grace_seconds)


def require_open(auction: Gated, arrived: datetime, rule: str) -> None:
    """Refuse what did not arrive between the opening and the gate."""
    if auction.cancelled_at:
        message = _("The auction is cancelled.")
    elif arrived >= auction.closes_at:
        message = _(
            "The gate closed on %(closed)s, and this arrived on %(now)s.",
            closed=show_time(auction.closes_at, seconds=True),
            now=show_time(arrived, seconds=True),
        )
    elif arrived < auction.opens_at:
        message = _("Bidding opens on %(time)s.", time=show_time(auction.opens_at))
    else:
        return
    raise Conflict(message, rule=rule)


def require_stage(tx: Transaction, auction: Gated, rule: str, *stages: Stage) -> None:
    if stage_of(auction, tx.now) not in stages:
        status = auction.phase(tx.now).label
        message = _("This cannot be done now. The status is: %(status)s.", status=status)
        raise Conflict(message, rule=rule)


def require_grace_over(tx: Transaction, auction: Gated, rule: str) -> None:
    """Keep the office from ending an auction whose last sets may still be on their way in."""
    if auction.closes_at <= tx.now < (closing := book_closes_at(tx, auction)):
        message = _(
            "Bids that arrived in time are stored until %(time)s. Try again then.",
            time=show_time(closing, seconds=True),
        )
        raise Conflict(message, rule=rule)
