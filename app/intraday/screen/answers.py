"""What the screen tells a trader of the command just sent."""

from fractions import Fraction
from typing import NamedTuple

from app.core.exact import decimals_of, from_cents, round_half_up
from app.core.i18n import _
from app.core.market_time import show_time
from app.exchange.trades.models import energy
from app.intraday.models import Order, Status
from app.intraday.orders.ordering import Outcome


class Answer(NamedTuple):
    message: str
    tone: str = "good"


def _traded(outcome: Outcome) -> str:
    """Only what this command has traded, so that an earlier fill is not told as new."""
    if not (tenths := sum(match["tenths"] for match in outcome.matches)):
        return ""
    worth = sum(match["tenths"] * match["price_cents"] for match in outcome.matches)
    mwh = energy(tenths * outcome.order.minutes)
    values = {
        "mwh": round(mwh, max(decimals_of(mwh), 1)),  # 9,500 MWh would be read as thousands
        "price": from_cents(round_half_up(Fraction(worth, tenths))),
    }
    if outcome.order.buys:
        return _("Bought %(mwh)s MWh at an average of %(price)s EUR/MWh.", **values)
    return _("Sold %(mwh)s MWh at an average of %(price)s EUR/MWh.", **values)


def _rest(order: Order) -> str:
    values = {"mw": order.mw, "price": order.price}
    match order.status:
        case Status.FILLED:
            return ""
        case Status.OPEN if order.valid_until:
            return _(
                "In the book until %(time)s: %(mw)s MW at %(price)s EUR/MWh.",
                time=show_time(order.expires_at),
                **values,
            )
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


def of_change(outcome: Outcome) -> Answer:
    doubtful = outcome.order.status in (Status.SELF_TRADE, Status.NOT_IMMEDIATE)
    message = f"{_traded(outcome)} {_rest(outcome.order)}".strip()
    return Answer(message, "wait" if doubtful else "good")


def of_entry(outcome: Outcome) -> Answer:
    if outcome.acted:
        return of_change(outcome)
    message = _(
        "This ticket had arrived already: %(status)s, with %(mwh)s MWh traded.",
        status=outcome.order.status.label,
        mwh=round(outcome.order.traded_mwh, max(decimals_of(outcome.order.traded_mwh), 1)),
    )
    return Answer(message, "wait")


def of_cancellation(outcome: Outcome) -> Answer:
    if outcome.acted and outcome.order.status is Status.CANCELLED:
        return Answer(_rest(outcome.order))
    status = outcome.order.status.label
    return Answer(_("The order is no longer open: %(status)s.", status=status), "wait")
