"""The month's invoice of fees (MKT 39). Each fee has the price of the day on which it arose."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import case
from sqlmodel import col, func, select

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency, HeldDraft, Invoice, InvoiceKind
from app.core.exact import from_cents, round_half_up, to_cents
from app.core.i18n import ENGLISH, N_, speaking
from app.core.market_time import DAY, at, day_of, month_start, show_month
from app.core.stored_texts import stored
from app.exchange.fees import interest
from app.exchange.fees.models import Fee, Service
from app.exchange.fees.prices import PRICES
from app.exchange.market import calendar
from app.exchange.market.models import Segment
from app.exchange.membership import members
from app.exchange.membership.models import Member, Seat, SeatStatus
from app.exchange.permissions import SETTLE
from app.exchange.settlement import bills
from app.exchange.settlement.models import Run, Side
from app.exchange.trades.models import Trade, energy
from app.exchange.trades.reading import IS_PURCHASE
from app.runtime.access import Organisation
from app.runtime.jobs import NIGHT, Job, daily
from app.runtime.transaction import Transaction

DAYS_TO_PAY = 8
_YEARLY = {Segment.DAY_AHEAD: Fee.YEARLY_DAY_AHEAD, Segment.INTRADAY: Fee.YEARLY_INTRADAY}
_PER_MWH = {Segment.DAY_AHEAD: Fee.DAY_AHEAD, Segment.INTRADAY: Fee.INTRADAY}


class Use(NamedTuple):
    fee: Fee
    day: date  # whose price list counts
    when: str
    quantity: Decimal
    unit: str = ""
    per: int = 1  # the price is for this many


def _span(first: date, end: date) -> str:
    return stored("%(first)s to %(last)s", first=first, last=end - DAY)


def _transactions(tx: Transaction, member: Member, first: date, end: date) -> Iterator[Use]:
    """The MWh bought and sold, by trading day. A cancellation counts against its own month."""
    before = select(func.max(Run.last_trade_id)).where(Run.opened_at < at(first))
    volume = case((IS_PURCHASE, 1), else_=-1) * col(Trade.tenths) * col(Trade.minutes)
    sums = select(col(Trade.product), func.sum(volume)).group_by(col(Trade.product))
    sums = sums.where(Trade.company_id == member.company_id, Trade.id > (tx.first(before) or 0))
    changes = {each.valid_from for each in PRICES.versions(tx) if first < each.valid_from < end}
    for start, stop in pairwise([first, *sorted(changes), end]):
        traded = tx.rows(sums.where(Trade.at >= at(start), Trade.at < at(stop)))
        when = _span(start, stop)
        for segment, fee in _PER_MWH.items():
            own = sum(int(part) for product, part in traded if product.segment is segment)
            yield Use(fee, start, when, energy(own), "MWh")
        yield Use(Fee.CLEARING, start, when, energy(sum(int(n) for _p, n in traded)), "MWh")


def _yearly(tx: Transaction, member: Member, quarter: date) -> Iterator[Use]:
    """The quarter ahead and, for a newcomer, the months since the one in which it joined."""
    for seat in tx.all(select(Seat).filter_by(company_id=member.company_id).order_by(Seat.segment)):
        fee, joined_on = _YEARLY[seat.segment], seat.joined_on or day_of(member.admitted_at)
        ended_on = day_of(seat.since) if seat.status is SeatStatus.ENDED else date.max
        is_taken_over = joined_on <= (member.taken_over_on or date.min)
        if joined_on >= month_start(quarter, -3) and not is_taken_over:
            for month in (month_start(quarter, -n) for n in (2, 1)):
                if joined_on < month <= ended_on:
                    yield Use(fee, month, show_month(month), Decimal(1), stored("month"), 12)
        if joined_on < quarter <= ended_on:
            when = _span(quarter, month_start(quarter, 3))
            yield Use(fee, quarter, when, Decimal(3), stored("months"), 12)


def _uses(tx: Transaction, member: Member, month: date) -> Iterator[Use]:
    if month <= (member.taken_over_on or date.min):
        return
    first, admitted_on = month_start(month, -1), day_of(member.admitted_at)
    if first <= admitted_on < month and not member.taken_over_on:
        yield Use(Fee.ADMISSION, admitted_on, str(admitted_on), Decimal(1))
    if month.month % 3 == 1:
        yield from _yearly(tx, member, month)
    yield from _transactions(tx, member, first, month)
    own = Service.company_id == member.company_id, Service.day >= first, Service.day < month
    for each in tx.all(select(Service).where(*own).order_by(col(Service.id))):
        yield Use(each.fee, each.day, f"{each.day} {each.text}".strip(), Decimal(each.quantity))


def _items(tx: Transaction, member: Member, uses: Iterable[Use]) -> Iterator[Item]:
    for use in (each for each in uses if each.quantity):
        prices = PRICES.in_force(tx, use.day)
        if not (price := prices.price(use.fee)):
            continue
        cents = round_half_up(Fraction(price) * Fraction(use.quantity) * 100 / use.per)
        yield Item(
            text=stored("Fee: %(kind)s (%(title)s)", kind=use.fee.label, title=use.when),
            quantity=use.quantity,
            unit=use.unit,
            price=price,
            amount=from_cents(cents),
        )
        if discount := prices.discount(use.fee, member.number):
            less = round_half_up(cents * Fraction(discount.percent) / 100)
            text = stored(
                "%(text)s: less %(percent)s%%", text=discount.name, percent=discount.percent
            )
            yield Item(text=text, amount=from_cents(-less))


def _key(member: Member, month: date) -> str:
    return f"fees/{month}/{member.company_id}"


def uninvoiced_cents(tx: Transaction, member: Member) -> int:
    """The fees that have arisen up to today and are on no invoice yet, in deni with VAT."""
    if not PRICES.versions(tx):
        return 0
    held = select(HeldDraft.key).where(col(HeldDraft.key).like(f"fees/%/{member.company_id}"))
    months = {date.fromisoformat(key.split("/")[1]) for key in tx.all(held)}
    if not invoices.find(tx, Organisation.MEMO, _key(member, month_start(tx.today))):
        months.add(month_start(tx.today))
    months.add(month_start(tx.today, 1))
    uses = [use for month in months for use in _uses(tx, member, month)]
    # A newcomer's first months wait for the next quarter's invoice.
    if (quarter := month_start(tx.today, 3 - (tx.today.month - 1) % 3)) not in months:
        uses += _yearly(tx, member, quarter)
    arisen = (use for use in uses if use.day <= tx.today)
    net = sum(to_cents(item.amount) for item in _items(tx, member, arisen))
    vat = bills.vat_basis_points(tx, members.company(tx, member))[Side.PURCHASES]
    return net + round_half_up(Fraction(net * vat, 10_000))


def invoice(tx: Transaction, member: Member, month: date) -> Invoice | None:
    """Invoice the fees of the month before `month`, and of a quarter that begins with it."""
    with speaking(ENGLISH):
        items = list(_items(tx, member, _uses(tx, member, month)))
    if not (total := sum(item.amount for item in items)):
        return None
    if total < 0:
        items = [item.model_copy(update={"amount": -item.amount}) for item in items]
    draft = Draft(
        books=Organisation.MEMO,
        key=_key(member, month),
        company_id=member.company_id,
        kind=InvoiceKind.INVOICE if total > 0 else InvoiceKind.CREDIT_NOTE,
        account=Account.FEES,
        title=stored("Fees of the exchange"),
        items=items,
        least_days=DAYS_TO_PAY if total > 0 else 0,
        priced_in=Currency.MKD,
        paid_in=Currency.MKD,
    )
    return invoices.issue(tx, draft)


def _bill(tx: Transaction, key: str) -> None:
    member, month = members.for_change(tx, SETTLE, UUID(key[11:])), date.fromisoformat(key[:10])
    invoice(tx, member, month)
    interest.correct(tx, member)
    interest.settle(tx, member, month)


BILL = Job("clearing.bill-fees", N_("Invoice a member's fees and pay its interest"), SETTLE, _bill)


def plan(tx: Transaction, day: date) -> None:
    if day.day == 1:
        due_at = at(calendar.working_days(tx).on_or_after(day), NIGHT)
        for company_id in tx.all(select(Member.company_id).order_by(col(Member.number))):
            BILL.schedule(tx, f"{day}/{company_id}", due_at)


PLAN = daily("clearing.plan-fees", N_("Plan the month's fees"), SETTLE, plan)
