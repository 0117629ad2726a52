"""What other price limits do to energy that has been activated (FRR 13/early)."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from sqlmodel import select

from app.balancing import notifying, terms
from app.balancing.dispatch import merit_order
from app.balancing.dispatch.merit_order import MeritOrder
from app.balancing.engine import amounts
from app.balancing.engine.hours import Hours, show_clock
from app.balancing.engine.price_limits import Limits
from app.balancing.models import Settlement
from app.balancing.permissions import BID
from app.balancing.prices import hupx
from app.billing.permissions import PAYER
from app.core.exact import from_cents, show_number
from app.core.i18n import Text, _
from app.core.market_time import DAY, day_of
from app.core.refusal import Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

MOST_LINES = 50  # in a notice; the statement has them all


@dataclass(frozen=True)
class Repricing:
    """One unbroken delivery whose price changes. Amounts are negative where the provider pays."""

    company_id: UUID
    company: str
    unit: str
    starts_at: datetime
    ends_at: datetime
    mw: int
    old_price: Decimal
    new_price: Decimal
    old_amount: Decimal
    new_amount: Decimal

    @property
    def difference(self) -> Decimal:
        return self.new_amount - self.old_amount


def _of_list(listed: MeritOrder, limits: Limits) -> Iterator[Repricing]:
    for offer, (_place, start, end, mw) in listed.deliveries():
        prices = offer.cents, limits.applied(listed.direction, offer.bid.cents)
        if len(set(prices)) > 1:
            sums = [amounts.energy_cents(listed.direction, mw, end - start, p) for p in prices]
            who = offer.bid.company_id, offer.company, offer.bid.unit_name
            old_price, new_price, old_sum, new_sum = map(from_cents, [*prices, *sums])
            when = listed.time(start), listed.time(end)
            yield Repricing(*who, *when, mw, old_price, new_price, old_sum, new_sum)


def under(
    tx: Transaction, span: Hours, limits_of: Callable[[MeritOrder], Limits]
) -> list[Repricing]:
    """What would change in these hours under other limits. A settled month does not change."""
    settled = set(tx.all(select(Settlement.month)))
    return [
        each
        for listed in merit_order.called(tx, span)
        if day_of(listed.hour).replace(day=1) not in settled
        for each in _of_list(listed, limits_of(listed))
    ]


def _line(each: Repricing) -> Text:
    return Text(
        "%(day)s %(time)s, %(unit)s, %(mw)s MW: %(new)s instead of %(old)s EUR/MWh.",
        day=day_of(each.starts_at),
        time=show_clock(each.starts_at, each.ends_at),
        unit=each.unit,
        mw=each.mw,
        new=each.new_price,
        old=each.old_price,
    )


def tell_providers(tx: Transaction, found: Sequence[Repricing], why: Text) -> None:
    by_company = defaultdict(list)
    for each in found:
        by_company[each.company_id].append(each)
    for company_id, own in by_company.items():
        total = Text(
            "In all, your balance changes by %(amount)s EUR. Your statement shows every hour.",
            amount=show_number(sum((each.difference for each in own), Decimal(0))),
        )
        subject = Text("The price of your activated mFRR energy has changed")
        lines = map(_line, own[:MOST_LINES])
        news = notifying.message(
            "/balancing/statements",
            EventKind.BALANCING_REPRICED.of(company_id),
            subject,
            why,
            *lines,
            total,
        )
        notices.send(tx, company_id, news, mail_to=BID | PAYER)


def _by_supplier(tx: Transaction, valid_from: date, values: terms.SupplierPrice) -> list[Repricing]:
    if values.price is None:
        message = _("Enter a price. Without one, upward bids would have no limit.")
        raise Refusal(message, rule=hupx.RULE, field="values.price")
    tx.lock(Lock.DISPATCH)
    later = [v.valid_from for v in terms.SUPPLIER_PRICE.versions(tx) if v.valid_from > valid_from]
    last = min([*later, tx.today + 4 * DAY]) - DAY  # energy is bid up to three days ahead
    if last < valid_from:
        return []

    def limits_of(listed: MeritOrder) -> Limits:
        return hupx.limits_with(tx, day_of(listed.hour), listed.limits.hupx, values.price)

    return under(tx, Hours(valid_from, last), limits_of)


def _show_supplier(tx: Transaction, valid_from: date, values: terms.SupplierPrice) -> list[str]:
    return [
        f"{each.company}, {_line(each)} "
        + _("Its balance changes by %(amount)s EUR.", amount=show_number(each.difference))
        for each in _by_supplier(tx, valid_from, values)
    ]


def _follow_supplier(tx: Transaction, valid_from: date, values: terms.SupplierPrice) -> None:
    why = Text("The universal supplier's price has changed, and with it the upward limit.")
    tell_providers(tx, _by_supplier(tx, valid_from, values), why)


# The setting as the office changes it: it can be dated back, into days with activated energy.
SUPPLIER_PRICE = replace(terms.SUPPLIER_PRICE, on_change=_follow_supplier, effects=_show_supplier)
