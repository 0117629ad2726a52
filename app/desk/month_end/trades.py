"""The sheet of the exchange's trades, by delivery day."""

from collections import Counter
from collections.abc import Callable
from uuid import UUID

from sqlalchemy import select as select_columns
from sqlmodel import col, func, or_, select

from app.billing.models import Currency, Invoice
from app.core.exact import from_cents
from app.core.i18n import _
from app.core.refusal import TooLarge
from app.dayahead.models import Auction, OrderSet
from app.desk.month_end.span import DELIVERY, Amount, Sheet, Span, clock, delivery
from app.exchange.market.models import Segment
from app.exchange.membership import portfolios
from app.exchange.settlement.models import Netting, SettledTrade
from app.exchange.trades.models import Trade
from app.formats.table_writer import Cell
from app.intraday.models import Order
from app.runtime.transaction import Transaction

MAX_TRADES = 25_000  # a workbook is made in memory

HEADINGS = (
    *("Trade", "Reverses trade", "Auction or match", "Segment", "Side", "Portfolio", "Trader"),
    *("Traded at", "Delivery day", *DELIVERY, "Power (MW)", "Energy (MWh)", "Price (EUR/MWh)"),
    *("Amount (EUR)", "Invoice", "Invoiced on", "Rate", "Net (MKD)", "VAT (MKD)", "Total (MKD)"),
)


def number_in(tx: Transaction, span: Span) -> int:
    own = Trade.company_id == tx.actor.company, span.holds(Trade.delivery_day)
    return tx.first(select(func.count()).select_from(Trade).where(*own)) or 0


def _require_few(tx: Transaction, span: Span) -> None:
    if (count := number_in(tx, span)) > MAX_TRADES:
        message = _(
            "A workbook holds at most %(limit)s trades, and these days have %(count)s. "
            "Choose fewer days.",
            limit=MAX_TRADES,
            count=count,
        )
        raise TooLarge(message, field="last")


def _traders(tx: Transaction, span: Span) -> Callable[[Trade], str | None]:
    """Who entered a trade's order. A day-ahead order's name begins with its auction and version."""
    own = {"company_id": tx.actor.company}
    orders = select(Order.id, Order.entered_by).filter_by(**own)
    orders = orders.where(span.holds(Order.day), Order.traded_tenths > 0)
    intraday = {str(key): name for key, name in tx.rows(orders)}
    sets = select(OrderSet.portfolio_id, OrderSet.auction_id, OrderSet.version, OrderSet.entered_by)
    sets = sets.filter_by(**own).join(Auction).where(span.holds(Auction.day))
    day_ahead = {(key, auction, str(n)): name for key, auction, n, name in tx.rows(sets)}

    def trader(trade: Trade) -> str | None:
        if trade.product.segment is Segment.INTRADAY:
            return intraday.get(trade.order)
        auction, _slash, rest = trade.order.partition("/")
        return day_ahead.get((trade.portfolio_id, auction, rest.partition("/")[0]))

    return trader


def _settled(tx: Transaction, span: Span) -> dict[int, tuple[SettledTrade, Invoice]]:
    """By trade, its line on the latest issue of its settlement."""
    lines = (
        select(SettledTrade)
        .join(Trade, col(Trade.id) == SettledTrade.trade_id)
        .join(Netting, col(Netting.id) == SettledTrade.netting_id)
        .where(Trade.company_id == tx.actor.company, span.holds(Trade.delivery_day))
        .where(SettledTrade.version == Netting.version)
    )
    named = col(Invoice.id).in_(lines.with_only_columns(col(SettledTrade.invoice_id)))
    invoices = {each.id: each for each in tx.all(select(Invoice).where(named))}
    return {line.trade_id: (line, invoices[line.invoice_id]) for line in tx.all(lines)}


def _invoiced_cells(line: SettledTrade, invoice: Invoice) -> tuple[Cell, ...]:
    net, vat = (from_cents(line.side.sign * cents) for cents in (line.net_cents, line.vat_cents))
    return invoice.number, invoice.issued_on, invoice.rate, net, vat, net + vat


class Invoiced:
    """The lines of the invoices for trades that were issued in the span, or reversed in it."""

    def __init__(self, tx: Transaction, span: Span) -> None:
        issued = select(Invoice.id).where(
            Invoice.company_id == tx.actor.company, span.holds(Invoice.issued_on)
        )
        corrected = issued.with_only_columns(col(Invoice.about_id))
        invoice_id = col(SettledTrade.invoice_id)
        key = invoice_id, col(SettledTrade.side), col(Trade.delivery_day)
        is_latest = (col(SettledTrade.version) == Netting.version).label("is_latest")
        mkd = func.sum(col(SettledTrade.net_cents) + SettledTrade.vat_cents)
        sums = (
            select_columns(*key, is_latest, mkd, func.sum(Trade.amount_cents))
            .select_from(SettledTrade)
            .join(Trade, col(Trade.id) == SettledTrade.trade_id)
            .join(Netting, col(Netting.id) == SettledTrade.netting_id)
            .where(col(Netting.company_id) == tx.actor.company)
            .where(or_(invoice_id.in_(issued), invoice_id.in_(corrected)))
            .group_by(*key, col(SettledTrade.version), col(Netting.version))
        )
        # Each is in cents by invoice, and positive where the member pays.
        self.eur = Counter[UUID]()
        self.replaced = Counter[UUID]()  # by a reissue
        self.delivered_outside = Counter[UUID]()
        for invoice, side, day, stands, mkd_cents, eur_cents in tx.rows(sums):
            self.eur[invoice] += int(eur_cents)
            if not stands:
                self.replaced[invoice] += side.sign * int(mkd_cents)
            elif day not in span:
                self.delivered_outside[invoice] += side.sign * int(mkd_cents)


def sheet(tx: Transaction, span: Span) -> Sheet:
    _require_few(tx, span)
    names = {each.id: each.name for each in portfolios.of_member(tx, tx.actor.company)}
    made, trader, settled = Sheet("Trades", HEADINGS), _traders(tx, span), _settled(tx, span)
    own = select(Trade).where(Trade.company_id == tx.actor.company, span.holds(Trade.delivery_day))
    for trade in tx.all(own.order_by(col(Trade.starts_at), col(Trade.id))):
        is_purchase = (trade.tenths > 0) == (trade.reverses_id is None)
        cells: tuple[Cell, ...] = (
            *(trade.id, trade.reverses_id, trade.source, trade.product.segment.label),
            *("Purchase" if is_purchase else "Sale", names[trade.portfolio_id], trader(trade)),
            *(clock(trade.at), trade.delivery_day, *delivery(trade.starts_at, trade.ends_at)),
            *(trade.mw, trade.mwh, trade.price, trade.amount),
        )
        if trade.id in settled:
            line, invoice = settled[trade.id]
            cells += _invoiced_cells(line, invoice)
            cents = line.side.sign * (line.net_cents + line.vat_cents)
            made.amounts.append(Amount(Currency.MKD, cents, True, invoice.issued_on))
        made.rows.append(cells)
    return made
