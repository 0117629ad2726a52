"""What the screen tells a trader of the order just sent."""

from fractions import Fraction

from app.core.exact import decimals_of, from_cents, round_half_up
from app.core.i18n import _
from app.intraday.models import Order, Status
from app.intraday.orders import own
from app.runtime.transaction import Transaction


def _traded(tx: Transaction, order: Order) -> str:
    if not order.traded_tenths:
        return ""
    worth = sum(each.match.tenths * each.match.price_cents for each in own.trades_of(tx, order))
    values = {
        # 9,500 MWh would be read as thousands.
        "mwh": round(order.traded_mwh, max(decimals_of(order.traded_mwh), 1)),
        "price": from_cents(round_half_up(Fraction(worth, order.traded_tenths))),
    }
    if order.buys:
        return _("Bought %(mwh)s MWh at an average of %(price)s EUR/MWh.", **values)
    return _("Sold %(mwh)s MWh at an average of %(price)s EUR/MWh.", **values)


def _rest(order: Order) -> str:
    values = {"mw": order.mw, "price": order.price}
    match order.status:
        case Status.FILLED:
            return ""
        case Status.OPEN:
            return _("In the book: %(mw)s MW at %(price)s EUR/MWh.", **values)
        case Status.SELF_TRADE:
            return _(
                "%(mw)s MW met your own order and are cancelled. "
                "If the prices are equal, so is that order, unless this one is fill or kill.",
                **values,
            )
        case Status.NOT_IMMEDIATE:
            return _("%(mw)s MW could not trade at once, and are cancelled.", **values)
        case _other:
            return _("Cancelled: %(mw)s MW at %(price)s EUR/MWh.", **values)


def of_order(tx: Transaction, order: Order) -> tuple[str, str]:
    """The message, and its tone."""
    doubtful = order.status in (Status.SELF_TRADE, Status.NOT_IMMEDIATE)
    return f"{_traded(tx, order)} {_rest(order)}".strip(), "wait" if doubtful else "good"
