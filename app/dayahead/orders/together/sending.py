"""Replacing the orders of several portfolios, all or none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple
from uuid import UUID

from app.core.i18n import N_, Labelled, _
from app.core.refusal import Conflict, naming
from app.dayahead.auctions import finding
from app.dayahead.engine.block_orders import BlockOrder
from app.dayahead.models import Auction, OrderSet
from app.dayahead.orders import order_sets, ordering, safeguarding
from app.dayahead.orders.order_texts import Orders
from app.exchange.membership import portfolio_access, portfolios
from app.exchange.membership.models import Portfolio
from app.exchange.permissions import TRADE
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction


class Wanted(NamedTuple):
    """All of one portfolio's orders for a day."""

    orders: Orders
    blocks: Sequence[BlockOrder] | None = None  # None keeps those that stand
    based_on: int | None = None  # the version that the sender has seen, 0 for none


class Effect(Labelled):
    REPLACED = "replaced", N_("New orders"), "wait"
    WITHDRAWN = "withdrawn", N_("All withdrawn"), "bad"
    SAME = "same", N_("No change"), "plain"
    LEFT = "left", N_("Not named: stays as it is"), "plain"


@dataclass(frozen=True)
class Entry:
    """A portfolio with the set that stands, and the orders that it has once the sending is done."""

    portfolio: Portfolio
    standing: OrderSet | None
    orders: Orders
    blocks: Sequence[BlockOrder]
    effect: Effect
    minutes: int

    @property
    def changes(self) -> bool:
        return self.effect in (Effect.REPLACED, Effect.WITHDRAWN)

    @property
    def version(self) -> int:
        return self.standing.version if self.standing else 0

    @cached_property
    def orders_before(self) -> Orders:
        return self.standing.orders if self.standing else {}

    @cached_property
    def exposure_cents(self) -> int:
        return order_sets.exposure_of(self.orders, self.blocks, self.minutes)

    @property
    def added_cents(self) -> int:
        return self.exposure_cents - (self.standing.exposure_cents if self.standing else 0)


def _entry(tx: Transaction, auction: Auction, portfolio: Portfolio, wanted: Wanted | None) -> Entry:
    standing, minutes = order_sets.latest(tx, auction, portfolio.id), auction.terms.minutes
    curves, blocks = (standing.orders, standing.blocks) if standing else ({}, [])
    stays = Entry(portfolio, standing, curves, blocks, Effect.LEFT, minutes)
    if wanted is None:
        return stays
    if wanted.based_on not in (None, stays.version):
        message = _("Its orders have changed meanwhile. Nothing was sent: check them again.")
        raise Conflict(message, rule="OPS 2/replace")
    new_curves = {number: list(curve) for number, curve in wanted.orders.items() if curve}
    new_blocks = blocks if wanted.blocks is None else list(wanted.blocks)
    if (new_curves, new_blocks) == (curves, blocks):
        return replace(stays, effect=Effect.SAME)
    portfolio_access.require_trade(tx, portfolio.id)
    effect = Effect.REPLACED if new_curves or new_blocks else Effect.WITHDRAWN
    return replace(stays, orders=new_curves, blocks=new_blocks, effect=effect)


def entries(tx: Transaction, auction: Auction, wanted: Mapping[UUID, Wanted]) -> list[Entry]:
    """What sending would do to each portfolio that the actor may read. Nothing is stored."""
    for portfolio_id in wanted:
        portfolios.own(tx, portfolio_id)
    found = []
    for portfolio in portfolios.of_member(tx, tx.actor.company):
        with naming(portfolio.name):
            entry = _entry(tx, auction, portfolio, wanted.get(portfolio.id))
        if not portfolio.closed_at or entry.standing or entry.changes:
            found.append(entry)
    return found


def warnings(
    tx: Transaction, auction: Auction, entry: Entry, stood: OrderSet | None = None
) -> list[str]:
    """What is unusual in the orders of a portfolio that changes, and is not in `stood`."""
    if not entry.changes:
        return []
    return safeguarding.warnings(tx, auction, entry.portfolio.id, entry.orders, entry.blocks, stood)


def send(tx: Transaction, day: date, wanted: Mapping[UUID, Wanted]) -> list[Entry]:
    """Give each portfolio whose orders change a new set, or refuse all of them.

    An unchanged one keeps its set, and with it its receipt and its time of submission.
    """
    tx.actor.require(TRADE)
    with tx.locking_at_once():
        finding.lock(tx, day, shared=True)
        tx.lock(Lock.COMPANY, tx.actor.company)
    planned, sent = entries(tx, finding.of_day(tx, day), wanted), {}
    # Those that free some of the trading limit go first, so that only the whole must fit.
    for each in sorted((each for each in planned if each.changes), key=lambda e: e.added_cents):
        with naming(each.portfolio.name):
            key = each.portfolio.id
            blocks = wanted[key].blocks
            sent[key] = ordering.replace(tx, day, key, each.orders, each.version, blocks=blocks)
    return [replace(each, standing=sent.get(each.portfolio.id, each.standing)) for each in planned]
