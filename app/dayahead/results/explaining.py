"""Why an interval has its price, and why an order traded what it did."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from app.auctions import sets
from app.core.exact import decimals_of, from_cents, from_units, round_half_up, to_units
from app.core.i18n import _
from app.core.intervals import Interval
from app.core.stored_texts import retold
from app.dayahead.auctions.closing import MILLIONTHS_IN_CENT
from app.dayahead.engine import replay
from app.dayahead.engine.curves import Curve, quantities_at
from app.dayahead.models import Auction, Execution, IntervalResult, Phase
from app.dayahead.orders import order_sets
from app.dayahead.results import publishing
from app.dayahead.results.publishing import Price
from app.exchange.membership.models import Portfolio
from app.exchange.trades import cancelling, reading
from app.exchange.trades.recording import amount_of
from app.runtime.transaction import Transaction

EXECUTION = "OPS 6/execution"


class Outcome(NamedTuple):
    """What one of the actor's own orders traded, and why."""

    portfolio: Portfolio
    interval: Interval
    curve: Curve
    price: Decimal | None
    quantity: Decimal
    amount: Decimal  # EUR to pay; negative to receive
    explanation: str
    rule: str


def _fine(value: Fraction, decimals: int) -> Decimal:
    """With three more decimals than its unit has, if it needs any."""
    fine = from_units(round_half_up(value * 10**3), decimals + 3)
    return fine if decimals_of(fine) > decimals else round(fine, decimals)


def _cents(millionths: int) -> Fraction:
    return Fraction(millionths, MILLIONTHS_IN_CENT)


def of_price(price: Price, *, has_curves: bool, has_blocks: bool = False) -> str:
    """Why an interval has its price.

    The ends of a range are orders' limit prices, so they are named only with public curves. On a
    day with blocks every range has the same words, which so tell nothing of any block's hours.
    """
    result = price.result
    if price.auction.taken_over:
        return _("This price is taken over from an earlier system, without orders or a proof.")
    if price.is_fallback:
        return _("No auction was held. This is the price of %(day)s.", day=price.auction.prices_of)
    if result.meets_from is None or result.meets_until is None:
        return _("Nothing could trade, so there is no price.")
    if result.curtailed:
        return _(
            "Purchases and sales did not balance within the price limits. "
            "The price is the limit, and the longer side was cut in proportion."
        )
    low, high = (_fine(_cents(end), 2) for end in (result.meets_from, result.meets_until))
    if low != high and has_blocks:
        return _(
            "Supply meets demand over a range of prices. The price is as near to its middle as "
            "it can be without a loss to any accepted block."
        )
    if low != high and not has_curves:
        return _("Supply meets demand over a range of prices. The price is the middle.")
    if low != high:
        return _(
            "Supply meets demand from %(low)s to %(high)s EUR/MWh. The price is the middle.",
            low=low,
            high=high,
        )
    return _("Supply meets demand at %(price)s EUR/MWh.", price=low)


def _of_step(
    price: Decimal, least: Fraction, most: Fraction, tenths: int, curtailed: bool
) -> tuple[str, str]:
    if tenths == (most if least >= 0 else least if most <= 0 else None):
        return _("Your step at %(price)s EUR/MWh was executed in full.", price=price), EXECUTION
    if curtailed:
        text = _("At the price limit, all orders on your side were cut in proportion.")
        return text, "MKT 5/curtailment"
    text = _(
        "At %(price)s EUR/MWh your curve steps from %(most)s to %(least)s MW. "
        "The steps at the price shared what could trade, in proportion.",
        price=price,
        most=_fine(most, 1),
        least=_fine(least, 1),
    )
    return text, EXECUTION


def _reading(price: Decimal, tenths: Fraction) -> str:
    mw = _fine(abs(tenths), 1)
    if tenths > 0:
        return _("At %(price)s EUR/MWh your curve buys %(mw)s MW.", price=price, mw=mw)
    if tenths < 0:
        return _("At %(price)s EUR/MWh your curve sells %(mw)s MW.", price=price, mw=mw)
    return _("At %(price)s EUR/MWh your curve neither buys nor sells.", price=price)


def _of_order(curve: Curve, result: IntervalResult, tenths: int) -> tuple[str, str]:
    if result.meets_from is None or result.meets_until is None:
        return _("Nothing could trade in this interval."), "OPS 5/price"
    low, high, cents = (
        _cents(result.meets_from),
        _cents(result.meets_until),
        result.price_cents or 0,
    )
    exact = (low + high) / 2
    if abs(exact - cents) > Fraction(1, 2):  # blocks have moved the price off the middle
        exact = min(max(Fraction(cents), low), high)
    price, (least, most) = _fine(exact, 2), quantities_at(curve, exact)
    if least != most:
        return _of_step(price, least, most, tenths, result.curtailed)
    if most != tenths:
        rounded = _("That is rounded to a tenth.")
        return f"{_reading(price, most)} {rounded}", "OPS 6/rounding"
    if quantities_at(curve, Fraction(cents)) == (least, most):
        price = from_cents(cents)  # the unrounded one would tell nothing more
    whole = _("All of it traded.") if tenths else ""
    return f"{_reading(price, most)} {whole}".strip(), EXECUTION


def own_outcomes(tx: Transaction, auction: Auction) -> list[Outcome]:
    if auction.outcome is not Phase.CLEARED or not tx.actor.is_participant:
        return []
    prices, outcomes = publishing.of_auction(tx, auction), []
    rulings = sets.rulings(tx, replay.MARKET, auction.id)
    taken_back = reading.taken_back(tx, auction.id)
    for order_set, portfolio in order_sets.own_standing(tx, auction):
        execution = tx.get(Execution, order_set.id)
        for number, curve in order_set.orders.items():
            interval, result = auction.intervals[number - 1], prices[number - 1].result
            quantity = Decimal(execution.positions.get(str(number), "0.0"))
            tenths = to_units(quantity, 1)
            ruling = rulings.get(order_set.id)
            why, rule = (
                (retold(ruling.reason), ruling.rule) if ruling else _of_order(curve, result, tenths)
            )
            if back := taken_back.get(
                (portfolio.id, order_set.reference(number), interval.starts_at)
            ):
                later = _("MEMO has since cancelled %(mw)s MW.", mw=from_units(abs(back), 1))
                why, rule = f"{why} {later}", cancelling.RULE
                tenths += back
                quantity = from_units(tenths, 1)
            amount = from_cents(amount_of(tenths, interval.minutes, result.price_cents or 0))
            outcomes.append(
                Outcome(portfolio, interval, curve, result.price, quantity, amount, why, rule)
            )
    return outcomes
