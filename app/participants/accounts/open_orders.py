"""The open orders that a person or credential leaves behind, in every market.

An administrator sees them when shutting their sender out, and may cancel them without the bidding
role. They bind the company until then.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col

from app.core.i18n import N_, Labelled
from app.core.refusal import NotFound, Refusal
from app.participants.accounts import credentials
from app.participants.accounts.people import ADMINISTER
from app.participants.models import ApiCredential, Person
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction


class OrderMarket(Labelled):
    INTRADAY = "intraday", N_("Intraday")
    DAY_AHEAD = "day-ahead", N_("Day-ahead")
    CAPACITY = "capacity", N_("Cross-border capacity")
    BALANCING = "balancing", N_("Balancing")
    STANDING_BIDS = "standing-bids", N_("Standing bids")
    STANDING_NOMINATIONS = "standing-nominations", N_("Standing instructions to nominate")


class MarketChoice(Input):
    cancel_in: list[OrderMarket] = Field(
        default_factory=list,
        title=N_("Cancel the open orders in"),
        description=N_("In an auction this withdraws the whole set that they sent last."),
    )


class OpenOrder(NamedTuple):
    market: OrderMarket
    description: str
    link: str
    sent_by: str
    sent_at: datetime
    can_cancel: bool = True  # false once its gate has closed


class Senders(NamedTuple):
    """Some of one company's people and credentials, by their ids and the names that they sign."""

    names: dict[UUID, str]

    def sent(self, sender_id: Any, name: Any) -> ColumnElement[bool]:
        """The condition on a table's two columns. Rows of release 0.1.0 have only the name."""
        by_name = col(sender_id).is_(None) & col(name).in_(self.names.values())
        return col(sender_id).in_(self.names.keys()) | by_name


@dataclass(frozen=True)
class OrderSource:
    """A market's open orders of the actor's company. `cancel` may commit between auctions."""

    market: OrderMarket
    find: Callable[[Transaction, Senders], Iterable[OpenOrder]]
    cancel: Callable[[Transaction, Senders], None]


@dataclass(frozen=True)
class Deputies:
    """The credentials that act in a person's name, and so stop with that person."""

    of: Callable[[Transaction, UUID], Iterable[ApiCredential]]


def senders(tx: Transaction, sender_id: UUID) -> Senders:
    """A credential, or a person with their programs. It may be revoked or removed already."""
    tx.actor.require(ADMINISTER)
    found = tx.session.get(Person, sender_id) or tx.get(ApiCredential, sender_id)
    if found.company_id != tx.actor.company:
        raise NotFound
    if isinstance(found, ApiCredential):
        return Senders({found.id: credentials.signed_name(found.name)})
    programs = (each for part in tx.runtime.parts(Deputies) for each in part.of(tx, found.id))
    return Senders(
        {found.id: found.name} | {each.id: credentials.signed_name(each.name) for each in programs}
    )


def of(tx: Transaction, whose: Senders) -> list[OpenOrder]:
    sources = tx.runtime.parts(OrderSource) if tx.actor.is_participant else ()
    return [order for source in sources for order in source.find(tx, whose)]


def cancel(tx: Transaction, whose: Senders, markets: Collection[OrderMarket]) -> None:
    """Cancel market by market, the most pressing first. What went before is committed first.

    One transaction could not take all the markets' locks in order. Ask `of` for what stays.
    """
    tx.actor.require(ADMINISTER)
    sources: Sequence[OrderSource] = tx.runtime.parts(OrderSource)
    for market in filter(markets.__contains__, OrderMarket):
        for source in (each for each in sources if each.market is market):
            in_own_transaction(tx, source.cancel, whose)


def in_own_transaction(tx: Transaction, step: Callable[..., object], *arguments: object) -> None:
    """Commit one step. If it is refused, as by a gate that has just closed, its order stays."""
    tx.commit()
    try:
        step(tx, *arguments)
    except Refusal:
        tx.rollback()
    else:
        tx.commit()
