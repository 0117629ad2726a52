"""All orders and trades of some delivery days, for the regulator and for analysts."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import count, islice
from typing import NamedTuple, Self
from uuid import UUID
from zipfile import ZIP_DEFLATED, ZipFile

from pydantic import Field, model_validator
from sqlalchemy import Select, select
from sqlmodel import col, func

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, _
from app.core.refusal import TooLarge
from app.core.stored_texts import stored
from app.dayahead.models import Auction, OrderSet
from app.exchange.membership.models import Portfolio
from app.exchange.trades.models import Trade
from app.formats.table_writer import Cell, stream_csv
from app.intraday.models import Order, OrderStep
from app.participants.models import Company
from app.runtime.files import Download
from app.runtime.inputs import Day, Input
from app.runtime.long_work import progress
from app.runtime.long_work.asking import LongWork, Outcome
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.surveillance import confidential_notices
from app.surveillance.findings import disclosures
from app.surveillance.markets import auctions, order_log
from app.surveillance.markets.order_log import streamed
from app.surveillance.permissions import READ_TRADING, REGULATE

JOB_PATH = "/surveillance/orders-and-trades/jobs"
MAX_DAYS = 366
ROWS_AT_ONCE = 50_000  # beyond which a page starts a job
MAX_ROWS = 600_000  # of one file: a very busy day, and about what a request has time for
MAX_ROWS_IN_A_JOB = 6_000_000
POINTS_OF_AN_ORDER = 10  # a guess, since only unpacking every set would tell

Rows = Iterator[Sequence[Cell]]
Owners = dict[UUID, tuple[str | None, str, str]]  # by portfolio

_OWNER = "eic member portfolio"
_TRADES = f"id time product source order {_OWNER} delivery_start minutes mw price reverses"
_CURVES = f"auction version time {_OWNER} entered_by origin period delivery_start price mw"
_BLOCKS = (
    f"auction version time {_OWNER} entered_by origin block parent group loop "
    "period delivery_start price mw"
)
_STEPS = (
    f"delivery_day moment time order {_OWNER} event by side type delivery_start minutes "
    "intervals price open_mw shown_mw"
)


class Period(Input):
    first_day: Day = Field(title=N_("First day of delivery"))
    last_day: Day = Field(title=N_("Last day of delivery"))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not timedelta() <= self.last_day - self.first_day < timedelta(MAX_DAYS):
            raise ValueError(_("Choose 1 to %(most)s days, the first one first.", most=MAX_DAYS))
        return self


def _most_rows() -> int:
    return MAX_ROWS_IN_A_JOB if progress.is_in_job() else MAX_ROWS


def _too_many() -> TooLarge:
    if not progress.is_in_job():
        return deferring.needs_job(JOB_PATH)
    return TooLarge(_("A download has at most %(limit)s rows. Narrow it.", limit=MAX_ROWS_IN_A_JOB))


def _owners(tx: Transaction) -> Owners:
    query = select(Portfolio, Company).join(Company, col(Company.id) == Portfolio.company_id)
    return {own.id: (company.eic, company.name, own.name) for own, company in tx.rows(query)}


def _trades(tx: Transaction, first: date, last: date, owners: Owners) -> Rows:
    head = Trade.id, Trade.at, Trade.product, Trade.source, Trade.order, Trade.portfolio_id
    deal = Trade.starts_at, Trade.minutes, Trade.tenths, Trade.price_cents, Trade.reverses_id
    query = select(*map(col, (*head, *deal))).where(col(Trade.delivery_day).between(first, last))
    for *names, portfolio, start, minutes, tenths, cents, reverses in streamed(
        tx, query.order_by(col(Trade.id))
    ):
        amounts = from_units(tenths, 1), from_cents(cents)
        yield *names, *owners[portfolio], start, minutes, *amounts, reverses


def _opened_sets(
    tx: Transaction, first: date, last: date, owners: Owners
) -> Iterator[tuple[OrderSet, Sequence[Cell], dict[int, datetime]]]:
    """Every version that is not sealed, the cells that name it, and when its intervals start."""
    rounds = select(Auction).where(col(Auction.day).between(first, last))
    for (auction,) in tx.rows(rounds.order_by(col(Auction.day), col(Auction.round))):
        if auctions.is_sealed(tx, auction.day):
            continue
        starts = {each.number: each.starts_at for each in auction.intervals}
        sets = select(OrderSet).filter_by(auction_id=auction.id).order_by(col(OrderSet.id))
        for (each,) in tx.rows(sets):
            head = auction.id, each.version, each.received_at, *owners[each.portfolio_id]
            yield each, (*head, each.entered_by, each.origin), starts


def _curves(tx: Transaction, first: date, last: date, owners: Owners) -> Rows:
    """A row for each point of every version of the orders. One without curves is a bare row."""
    for order_set, sent, starts in _opened_sets(tx, first, last, owners):
        if not (orders := order_set.orders):
            yield *sent, None, None, None, None
        for number, curve in orders.items():
            for cents, tenths in curve:
                yield *sent, number, starts[number], from_cents(cents), from_units(tenths, 1)


def _blocks(tx: Transaction, first: date, last: date, owners: Owners) -> Rows:
    for order_set, sent, starts in _opened_sets(tx, first, last, owners):
        for block in order_set.blocks:
            named = *sent, block.name, block.parent, block.group, block.loop
            for number, tenths in block.quantities.items():
                yield *named, number, starts[number], block.price, from_units(tenths, 1)


def _steps(tx: Transaction, first: date, last: date, owners: Owners) -> Rows:
    when = OrderStep.day, OrderStep.sequence, OrderStep.at, Order.sequence
    what = Order.portfolio_id, OrderStep.kind, OrderStep.by, Order.buys
    product = Order.type, Order.starts_at, Order.minutes, Order.length
    state = OrderStep.price_cents, OrderStep.tenths, OrderStep.shown_tenths
    query = (
        select(*map(col, (*when, *what, *product, *state)))
        .join(Order, col(Order.id) == OrderStep.order_id)
        .where(*order_log.of_days(first, last))
        .order_by(col(OrderStep.id))
    )
    for row in streamed(tx, query):
        portfolio, kind, by, buys = row[4:8]
        cents, tenths, shown = row[12:]
        amounts = from_cents(cents), from_units(tenths, 1), from_units(shown, 1)
        yield (
            *row[:4],
            *owners[portfolio],
            kind,
            by,
            "buy" if buys else "sell",
            *row[8:12],
            *amounts,
        )


def _limited(rows: Rows) -> Iterable[Sequence[Cell]]:
    yield from islice(rows, _most_rows())
    if next(rows, None):
        raise _too_many()


class _Size(NamedTuple):
    trades: int
    points: int  # estimated
    steps: int


def _size(tx: Transaction, first: date, last: date) -> _Size:
    def figure(query: Select[int]) -> int:
        return tx.session.scalar(query) or 0

    orders = select(func.sum(col(OrderSet.order_count))).join(Auction)
    return _Size(
        figure(select(func.count()).where(col(Trade.delivery_day).between(first, last))),
        figure(orders.where(col(Auction.day).between(first, last))) * POINTS_OF_AN_ORDER,
        figure(select(func.count()).where(*order_log.of_days(first, last))),
    )


def is_long(tx: Transaction, period: Period) -> bool:
    return sum(_size(tx, period.first_day, period.last_day)) > ROWS_AT_ONCE


def orders_and_trades(tx: Transaction, period: Period) -> Download:
    """Export orders and trades, without a day-ahead book that is still open."""
    tx.actor.require(READ_TRADING)
    first, last, owners, buffer = period.first_day, period.last_day, _owners(tx), io.BytesIO()
    size, written = _size(tx, first, last), count()
    if max(size.trades, size.steps) > _most_rows():
        raise _too_many()
    with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as bundle:
        for name, headings, rows in (
            ("trades.csv", _TRADES, _trades),
            ("day-ahead-orders.csv", _CURVES, _curves),
            ("day-ahead-blocks.csv", _BLOCKS, _blocks),
            ("intraday-orders.csv", _STEPS, _steps),
        ):
            with bundle.open(name, "w") as file:
                limited = _limited(rows(tx, first, last, owners))
                stream_csv(file, headings.split(), progress.counted(limited, sum(size), written))
    _note(
        tx,
        stored("Orders and trades for delivery from %(first)s to %(last)s", first=first, last=last),
    )
    return Download(buffer.getvalue(), f"orders-and-trades-{first}-{last}.zip", "application/zip")


def _note(tx: Transaction, what: str) -> None:
    """Record the export in a new transaction, so that the long reading has held nobody up."""
    with tx.runtime.transaction(tx.actor) as writing:
        confidential_notices.record(writing, "orders-and-trades-exported", what)
        if tx.actor.may(REGULATE):
            disclosures.note(writing, disclosures.REGULATOR, what)


EXPORT = LongWork(
    "orders-and-trades",
    N_("Orders and trades"),
    READ_TRADING,
    Period,
    lambda tx, period: Outcome(file=orders_and_trades(tx, period)),
)
