"""MEMO cancels a trade, on its own or when asked (MKT 33)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.core.exact import from_units
from app.core.i18n import N_, Text, _
from app.core.market_time import show_time
from app.core.refusal import Conflict
from app.core.shares import largest_remainder
from app.exchange import notifying
from app.exchange.market import announcing
from app.exchange.market.models import Product
from app.exchange.membership import members, portfolio_access
from app.exchange.notifying import Names
from app.exchange.permissions import MANAGE, OPERATE, TRADE
from app.exchange.trades import reading, recording
from app.exchange.trades.models import Cancellation, CancellationRequest, Cause, Trade
from app.exchange.trades.recording import Remainder
from app.participants.event_kinds import EventKind
from app.runtime.inputs import Input, Paragraphs
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

RULE = "MKT 33/cancel-trade"
ASK = TRADE | MANAGE


@dataclass(frozen=True)
class Blocks:
    """The sources of all trades of the block that a trade is part of. A segment contributes it."""

    sources_with: Callable[[Transaction, Trade], Sequence[str]]


@dataclass(frozen=True)
class TiedOrders:
    """The day-ahead blocks that cannot stand without a trade's own, that one included."""

    orders_with: Callable[[Transaction, Trade], Collection[str]]


class Ruling(Input):
    cause: Cause = Field(title=N_("Ground"))
    reason: Paragraphs = Field(
        title=N_("Reason"), description=N_("Every party reads it, so name no member.")
    )
    publish: bool = Field(default=False, title=N_("Publish an anonymous notice"))


def _link(trade: Trade) -> str:
    return f"{reading.PATH}?day={trade.delivery_day}"


def _nothing_left() -> Conflict:
    return Conflict(_("This is a reversal, or a trade that is already cancelled."), rule=RULE)


def reversals(tx: Transaction, trade: Trade) -> Sequence[Trade]:
    together = {"source": trade.source, "starts_at": trade.starts_at, "reverses_id": trade.id}
    return tx.all(select(Trade).filter_by(**together).order_by(col(Trade.id)))


def stands(tx: Transaction, trade: Trade) -> bool:
    taken_back = sum(reversal.tenths for reversal in reversals(tx, trade))
    return not trade.reverses_id and trade.tenths + taken_back != 0


def request_for(tx: Transaction, trade: Trade) -> CancellationRequest | None:
    return tx.session.get(CancellationRequest, trade.id)


def requests(tx: Transaction) -> Listing[CancellationRequest]:
    own = {"company_id": tx.actor.company} if tx.actor.is_participant else {}
    query = select(CancellationRequest).filter_by(**own)
    query = query.join(Trade, col(Trade.id) == CancellationRequest.trade_id)
    query = query.where(portfolio_access.readable(tx, Trade.portfolio_id))
    order = [col(CancellationRequest.asked_at), col(CancellationRequest.trade_id)]
    searched = [col(CancellationRequest.trade_id), col(CancellationRequest.reason)]
    return Listing(query, order, True, searched)


def ask(tx: Transaction, trade_id: int, reason: str) -> None:
    trade = reading.find(tx, trade_id)
    portfolio_access.require_trade(tx, trade.portfolio_id)
    members.for_change(tx, ASK)
    if not stands(tx, trade):
        raise _nothing_left()
    if request_for(tx, trade):
        raise Conflict(_("MEMO has been asked about this trade. Its decision is final."), rule=RULE)
    notifying.record(
        tx, trade.company_id, "trade.cancellation-asked", trade=trade.id, reason=reason
    )
    tx.add(
        CancellationRequest(
            trade_id=trade.id, company_id=trade.company_id, reason=reason, asked_at=tx.now
        )
    )


def refuse(tx: Transaction, trade_id: int, reason: str) -> None:
    trade = reading.find(tx, trade_id)
    members.for_change(tx, OPERATE, trade.company_id)
    request = tx.get(CancellationRequest, trade.id)
    if request.decided_at:
        raise Conflict(_("This is already decided."), rule=RULE)
    request.decided_at, request.refusal = tx.now, reason
    subject = Text("Trade %(number)s stands", number=trade.id)
    why = Text("Reason: %(reason)s", reason=reason)
    notifying.tell(
        tx,
        trade.company_id,
        _link(trade),
        EventKind.TRADE_CANCELLATION_REFUSED.of(trade.id),
        subject,
        why,
        mail_to=ASK,
        portfolio_id=trade.portfolio_id,
    )


def _is_auctioned_block(trade: Trade) -> bool:
    return trade.product is Product.DAY_AHEAD_BLOCK


def _parts(own: Sequence[Remainder], standing: list[Remainder]) -> list[tuple[Remainder, int]]:
    """Trades of one interval, and as much of the other side, in proportion.

    Day-ahead blocks on the other side give up only what the curves there cannot.
    """
    parts, net = [(left, left.tenths) for left in own], sum(left.tenths for left in own)
    sign, wanted = 1 if net > 0 else -1, abs(net)
    opposite = [left for left in standing if left.tenths * sign < 0 and left not in own]
    for of_blocks in (False, True):
        others = [left for left in opposite if _is_auctioned_block(left.trade) is of_blocks]
        sizes = [abs(left.tenths) for left in others]
        shares = largest_remainder(min(wanted, sum(sizes)), sizes)
        parts += [(left, -sign * cut) for left, cut in zip(others, shares, strict=True) if cut]
        wanted -= sum(shares)
    return parts


def _with_its_block(tx: Transaction, trade: Trade) -> list[tuple[Remainder, int]]:
    """What cancelling a trade takes back. A block is all or none, so all its trades go."""
    block = [source for part in tx.runtime.parts(Blocks) for source in part.sources_with(tx, trade)]
    concerned: list[ColumnElement[bool]] = [col(Trade.source).in_(block or [trade.source])]
    if not (block or _is_auctioned_block(trade)):
        concerned.append(col(Trade.starts_at) == trade.starts_at)
    standing = recording.remainders(tx, *concerned)
    if not (own := [left for left in standing if left.trade.id == trade.id]):
        raise _nothing_left()
    if block:
        return [(left, left.tenths) for left in standing]
    if _is_auctioned_block(trade):
        (ties,) = tx.runtime.parts(TiedOrders)
        tied = ties.orders_with(tx, trade)
        of_portfolio = (left for left in standing if left.trade.portfolio_id == trade.portfolio_id)
        own = [left for left in of_portfolio if left.trade.order in tied]
    return [
        part
        for start in sorted({left.trade.starts_at for left in own})
        for part in _parts(
            [left for left in own if left.trade.starts_at == start],
            [left for left in standing if left.trade.starts_at == start],
        )
    ]


def cancel(tx: Transaction, trade_id: int, ruling: Ruling) -> Cancellation:
    tx.actor.require(OPERATE)
    trade = reading.find(tx, trade_id)
    parts = _with_its_block(tx, trade)
    cancellation = recording.reverse(tx, parts, ruling.reason, ruling.cause)
    interval = show_time(trade.starts_at)
    subject = Text("A trade for %(interval)s is cancelled", interval=interval)
    why = Text("%(ground)s: %(reason)s", ground=Names([ruling.cause]), reason=ruling.reason)
    apart = notifying.addressing(tx, {left.trade.company_id for left, _tenths in parts})
    lines: dict[notifying.Addressee, list[Text]] = defaultdict(list)
    for left, tenths in parts:
        lines[apart(left.trade.company_id, left.trade.portfolio_id)].append(
            Text(
                "Of your trade %(number)s, %(mw)s MW are taken back.",
                number=left.trade.id,
                mw=from_units(abs(tenths), 1),
            )
        )
    own_trades = {left.trade.company_id: left.trade.id for left, _tenths in parts}
    for (company_id, portfolio_id), own in lines.items():
        about = EventKind.TRADE_CANCELLED.of(own_trades[company_id])
        effect = Text("Your position and your limit are restored. The decision is final.")
        notifying.tell(
            tx,
            company_id,
            _link(trade),
            about,
            subject,
            *own,
            why,
            effect,
            portfolio_id=portfolio_id,
        )
    if ruling.publish:
        text = Text(
            "%(mw)s MW at %(price)s EUR/MWh. Ground: %(ground)s.",
            mw=from_units(cancellation.tenths, 1),
            price=trade.price,
            ground=Names([ruling.cause]),
        )
        announcing.publish(
            tx, EventKind.TRADE_CANCELLATION_PUBLISHED.of(trade.delivery_day), subject, text
        )
    return cancellation
