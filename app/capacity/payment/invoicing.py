"""Instalments become invoices on their day."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from sqlmodel import col, select

from app.billing import invoices, operator_books
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Currency
from app.billing.permissions import OFFICE_FINANCE
from app.capacity.models import Auction
from app.capacity.payment.models import UNSETTLED, Instalment, Promise, Scheme, Stage, State
from app.capacity.payment.terms import calendar_entry, terms_of
from app.core.exact import from_cents, round_half_up
from app.core.i18n import N_
from app.core.market_time import DAY, HOUR, at, day_of, hours_between, show_month
from app.core.stored_texts import stored
from app.runtime.access import Organisation
from app.runtime.holidays import working_days
from app.runtime.jobs import NIGHT, Job
from app.runtime.transaction import Transaction

BULGARIAN = (Scheme.BG_MONTHLY, Scheme.BG_WEEKLY)

_NOTES = {
    Scheme.RS_YEARLY: stored(
        "The capacity is allocated once this invoice is paid. Late payment bears "
        "interest, and can cost the month's capacity and then the contract (Article 8.2)."
    ),
    Scheme.RS_MONTHLY: stored(
        "The capacity is allocated once this invoice is paid. Late payment bears "
        "interest, and can cost the capacity and later auctions (Article 8.3)."
    ),
    Scheme.BG_MONTHLY: stored(
        "The fee is due whether or not the capacity is used. Not paid in full by "
        "the due date, it costs the capacity and the next month's auction (Article 16)."
    ),
    Scheme.BG_WEEKLY: stored(
        "The fee is due whether or not the capacity was used. Late payment bears "
        "interest and bars you from monthly and weekly auctions (Article 22)."
    ),
    Scheme.HOURLY: stored(
        "The fee is due whether or not the capacity was used. Late payment bears "
        "interest and can suspend you from daily and intraday auctions."
    ),
}


def _rounded(scheme: Scheme, cents: int) -> int:
    """The Serbian rules round a fee to one decimal (RS 8.1)."""
    return cents if scheme in BULGARIAN else 10 * round_half_up(Fraction(cents, 10))


def fee_cents(promises: Sequence[Promise]) -> int:
    """Price × MW × real hours."""
    exact = sum(each.price_cents * each.mw * each.hours for each in promises)
    return _rounded(promises[0].scheme, exact)


def billed_until(promise: Promise) -> datetime:
    """Weekly capacity is invoiced after use, so one that was taken away owes for its hours held."""
    if promise.state is not State.TAKEN_AWAY:
        return promise.ends_at
    return promise.held_until if promise.scheme is Scheme.BG_WEEKLY else promise.starts_at


def _items(promises: Sequence[Promise]) -> Iterator[Item]:
    if promises[0].scheme is Scheme.HOURLY:
        for cai, run in groupby(promises, key=lambda each: each.cai):
            hours = list(run)
            text = stored(
                "%(auction)s, CAI %(cai)s: hours with a price: %(count)s",
                auction=hours[0].auction_id,
                cai=cai,
                count=len(hours),
            )
            mwh = sum(each.mw for each in hours)
            yield Item(text=text, quantity=Decimal(mwh), amount=from_cents(fee_cents(hours)))
        return
    for each in promises:
        until = billed_until(each)
        count = hours_between(each.starts_at, until)
        yield Item(
            text=stored(
                "%(auction)s, %(first)s to %(last)s: %(mw)s MW × %(hours)s h",
                auction=each.auction_id,
                first=day_of(each.starts_at),
                last=day_of(until - HOUR),
                mw=each.mw,
                hours=count,
            ),
            quantity=Decimal(each.mw * count),
            price=each.price,
            amount=from_cents(_rounded(each.scheme, each.price_cents * each.mw * count)),
        )


def _draft(tx: Transaction, instalment: Instalment, promises: Sequence[Promise], key: str) -> Draft:
    terms, days = terms_of(instalment), working_days(tx)
    after_use = instalment.scheme in (Scheme.BG_WEEKLY, Scheme.HOURLY)
    planned_days = (instalment.due_on - instalment.invoice_on).days
    planned = range(terms.least_working_days + 1)
    bulgarian = instalment.scheme in BULGARIAN
    title = stored(
        "%(kind)s, MK–%(border)s, %(month)s",
        kind=instalment.scheme.label,
        border=instalment.border,
        month=show_month(instalment.month),
    )
    return Draft(
        books=Organisation.MEPSO,
        key=key,
        company_id=instalment.company_id,
        account=Account.CAPACITY,
        title=title,
        items=list(_items(promises)),
        note=_NOTES[instalment.scheme],
        due_on=instalment.due_on,
        # No more than the calendar itself gives, so that a punctual invoice keeps its date.
        least_days=min(terms.days_to_pay, planned_days) if after_use else 0,
        least_working_days=max(
            n for n in planned if not n or days.add(instalment.invoice_on, n) <= instalment.due_on
        ),
        paid_in=Currency.MKD if bulgarian else None,
        taxed=True if bulgarian else None,
        by_post=True,
    )


def _contract_is_in_doubt(tx: Transaction, instalment: Instalment) -> bool:
    """Whether an earlier month has ended the contract unless a missing statement shows it paid."""
    own = select(Instalment.id).filter_by(
        company_id=instalment.company_id, border=instalment.border, scheme=Scheme.RS_YEARLY
    )
    undecided = own.where(col(Instalment.stage).in_(UNSETTLED), col(Instalment.cure_by) < tx.today)
    earlier = col(Instalment.month).between(instalment.month.replace(month=1), instalment.month)
    return instalment.scheme is Scheme.RS_YEARLY and bool(tx.first(undecided.where(earlier)))


def _published_due(tx: Transaction, instalment: Instalment, promises: Sequence[Promise]) -> date:
    """The planned due date, or a later one that the calendar has published since the result."""
    ids = {each.auction_id for each in promises if each.scheme is not Scheme.HOURLY}
    entries = (calendar_entry(tx, tx.get(Auction, each), instalment.month) for each in ids)
    published = [entry.due for entry in entries if entry]
    if instalment.scheme is Scheme.BG_MONTHLY:  # it falls due before use begins
        published = [day for day in published if day < instalment.month]
    return max([instalment.due_on, *published])


def _order(tx: Transaction, instalment: Instalment) -> None:
    own = select(Promise).filter_by(instalment_id=instalment.id)
    found = tx.all(own.order_by(col(Promise.cai), col(Promise.period)))
    instalment.ordered = True
    for promise in found:
        promise.passed_over = billed_until(promise) == promise.starts_at
    if promises := [promise for promise in found if not promise.passed_over]:
        instalment.due_on = _published_due(tx, instalment, promises)
        instalment.invoice_key = key = f"capacity/{instalment.id}"
        invoices.issue(tx, _draft(tx, instalment, promises, key))
    else:
        instalment.stage = Stage.VOID


def _invoice_due(tx: Transaction, day: str) -> None:
    operator_books.lock(tx, Organisation.MEPSO)
    # That day's alone: when catching up, a contract may end before the next invoices' turn.
    due = select(Instalment).filter_by(ordered=False, invoice_on=date.fromisoformat(day))
    order = col(Instalment.scheme), col(Instalment.company_id)
    for instalment in tx.all(due.order_by(*order, col(Instalment.month))):
        if _contract_is_in_doubt(tx, instalment):
            INVOICE.schedule(tx, day, at(tx.today + DAY, NIGHT))
        else:
            _order(tx, instalment)


INVOICE = Job("capacity.invoice", N_("Invoice capacity"), OFFICE_FINANCE, _invoice_due)


def plan(tx: Transaction, instalment: Instalment) -> None:
    INVOICE.schedule(tx, instalment.invoice_on, at(instalment.invoice_on, NIGHT))


def invoice_after_all(tx: Transaction, promise: Promise) -> None:
    """Plan an invoice for a promise that is given back, if its own day passed meanwhile."""
    old = tx.session.get(Instalment, promise.instalment_id) if promise.instalment_id else None
    if old is None or not promise.passed_over:
        return
    same = old.model_dump(include={"company_id", "border", "scheme", "month", "invoice_on"})
    new = tx.first(select(Instalment).filter_by(**same, ordered=False))
    new = new or tx.add(Instalment(**same, terms=old.terms, due_on=old.due_on))
    promise.instalment_id, promise.passed_over = new.id, False
    plan(tx, new)
