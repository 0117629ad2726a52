from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from uuid import UUID

from pydantic import Field

from app.auctions import submitting
from app.core.i18n import _
from app.core.refusal import Refusal
from app.dayahead.api import FileKind
from app.dayahead.auctions import finding
from app.dayahead.bodies import OrderSetOut, OrdersIn, order_set_out
from app.dayahead.models import Auction
from app.dayahead.orders.together import files, sending
from app.dayahead.orders.together.sending import Effect, Entry, Wanted
from app.exchange.membership import portfolios
from app.exchange.permissions import TRADE
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Input, Whole
from app.runtime.media_types import XlsxOrCsvFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items

api = Api("dayahead_together", "/day-ahead/auctions/<date:delivery_day>", Organisation.MEMO)


class PortfolioOrdersIn(OrdersIn):
    portfolio_id: UUID


class AllOrdersIn(Input):
    portfolios: list[PortfolioOrdersIn] = Field(min_length=1, max_length=portfolios.MAX_OPEN)


class AllOrdersFileIn(FileInput):
    based_on: dict[UUID, Whole] = Field(
        default={},
        description="By portfolio: the version to replace, 0 for none. 409 if another stands.",
    )


class PortfolioOrdersOut(OrderSetOut):
    portfolio: str


class SentOrdersOut(PortfolioOrdersOut):
    effect: Effect = Field(description="`left` if the portfolio was not named.")


def _orders_out(auction: Auction, entry: Entry) -> PortfolioOrdersOut:
    nothing = OrderSetOut(
        auction_id=auction.id, portfolio_id=entry.portfolio.id, orders=[], blocks=[]
    )
    own = order_set_out(entry.standing) if entry.standing else nothing
    return PortfolioOrdersOut.of(own, portfolio=entry.portfolio.name)


def _sent_out(tx: Transaction, day: date, sent: Iterable[Entry]) -> Items[SentOrdersOut]:
    auction = finding.of_day(tx, day)
    items = [
        SentOrdersOut.of(
            _orders_out(auction, each),
            effect=each.effect,
            warnings=sending.warnings(tx, auction, each),
        )
        for each in sent
    ]
    return Items(items=items)


@contextmanager
def _within(path: str) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        refusal.problems = [replace(p, field=f"{path}.{p.field}") for p in refusal.problems]
        raise


@api.on("GET", "/orders", PARTICIPANT)
def all_orders(tx: Transaction, delivery_day: date) -> Items[PortfolioOrdersOut]:
    """The standing orders of every portfolio that the caller may read, each with its receipt.

    An open portfolio is listed even if it has sent nothing. A closed one is listed only if it has a
    set for this auction.
    """
    auction = finding.of_day(tx, delivery_day)
    return Items(items=[_orders_out(auction, each) for each in sending.entries(tx, auction, {})])


@api.on("POST", "/orders", TRADE)
def send_all_orders(tx: Transaction, delivery_day: date, body: AllOrdersIn) -> Items[SentOrdersOut]:
    """Replace the orders of several portfolios, all or none.

    A portfolio that is not named stays as it is, and one whose orders are the same keeps its
    receipt. Empty `orders` and `blocks` withdraw. The trading limit must cover only the whole.
    """
    auction, wanted = finding.of_day(tx, delivery_day), {}
    for place, own in enumerate(body.portfolios):
        with _within(f"portfolios.{place}"):
            if own.portfolio_id in wanted:
                raise Refusal(_("This portfolio is named twice."), field="portfolio_id")
            blocks = own.checked_blocks(auction)
            wanted[own.portfolio_id] = Wanted(own.checked(auction), blocks, own.based_on)
    return _sent_out(tx, delivery_day, sending.send(tx, delivery_day, wanted))


@api.on("GET", "/orders/file", PARTICIPANT)
def all_orders_file(tx: Transaction, delivery_day: date, query: FileKind) -> XlsxOrCsvFile:
    """Every portfolio's standing orders as one table, which can be edited and sent back.

    The columns are `portfolio`, `period`, `price` and `quantity`, with further ones if the auction
    takes blocks. Closed portfolios, and those that the caller may not read, are left out.
    """
    auction = finding.of_day(tx, delivery_day)
    return files.write(auction, sending.entries(tx, auction, {}), query.format)


@api.on("POST", "/orders/file", TRADE)
def send_all_orders_by_file(
    tx: Transaction, delivery_day: date, body: AllOrdersFileIn
) -> Items[SentOrdersOut]:
    """Replace the orders of the portfolios in a table, all or none.

    Its columns are portfolio, period, price and quantity. With the column `block` it replaces
    their blocks too. A row with `withdraw` as its period withdraws a portfolio's orders.
    """
    auction, content = finding.of_day(tx, delivery_day), body.file.read(tx)
    standing = sending.entries(tx, auction, {})
    submitting.make_way(tx)
    filed = files.read(content, body.file.name, auction, standing)
    wanted = {key: own._replace(based_on=body.based_on.get(key)) for key, own in filed.items()}
    return _sent_out(tx, delivery_day, sending.send(tx, delivery_day, wanted))
