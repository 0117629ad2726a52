"""The day-ahead orders that a person or credential leaves behind."""

from app.auctions import submitting
from app.auctions.leftovers import Leftovers
from app.auctions.market import Arrival
from app.core.i18n import _
from app.dayahead.auctions.market import MARKET
from app.dayahead.models import Auction, OrderSet, Origin
from app.dayahead.orders.checking import ByAdministrator
from app.exchange.membership import portfolios
from app.participants.accounts.open_orders import OrderMarket
from app.runtime.transaction import Transaction


def _describe(tx: Transaction, auction: Auction, signed: OrderSet) -> tuple[str, str]:
    portfolio = portfolios.own(tx, signed.portfolio_id)
    name = _("Orders of %(portfolio)s for %(day)s", portfolio=portfolio.name, day=auction.day)
    return name, f"{auction.orders_path}/{portfolio.id}"


def _withdraw(tx: Transaction, auction: Auction, signed: OrderSet) -> None:
    arrival = Arrival.of(tx, signed.company_id, signed.portfolio_id, origin=Origin.MEMBER)
    nothing = ByAdministrator({}, blocks=())
    submitting.submit(tx, MARKET, auction.id, arrival, nothing, signed.version)


PART = Leftovers(OrderMarket.DAY_AHEAD, Auction, OrderSet, _describe, _withdraw).part
