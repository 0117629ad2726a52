"""A month goes on the ledger: MEPSO self-bills what it owes, and invoices the rest."""

from collections.abc import Iterator, Sequence
from datetime import date
from uuid import UUID

from sqlmodel import col, func, select

from app.balancing import notifying
from app.balancing.auctions.results import mwh_of
from app.balancing.engine.bids import Direction
from app.balancing.engine.hours import Hours, show_hour
from app.balancing.models import Activation, Procurement, Product, Settlement, Stage, Statement
from app.balancing.payment import statements
from app.balancing.payment.statements import Line, Reckoning
from app.balancing.permissions import RUN
from app.balancing.terms import SETTLEMENT
from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Invoice, InvoiceKind
from app.billing.permissions import PAYER
from app.core.exact import from_cents, show_number
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of, month_start, show_month
from app.core.refusal import Conflict
from app.core.stored_texts import stored
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.jobs import daily
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

RULE = "FRR 20/settlement"
KINDS = InvoiceKind.SELF_BILLED, InvoiceKind.INVOICE


def _key(month: date, company_id: UUID, kind: InvoiceKind) -> str:
    return f"balancing/{month:%Y-%m}/{company_id}/{kind}"


def documents(tx: Transaction, month: date, company_id: UUID) -> list[Invoice]:
    found = (invoices.find(tx, Organisation.MEPSO, _key(month, company_id, k)) for k in KINDS)
    return list(filter(None, found))


def _item_text(product: Product, direction: Direction, is_negative: bool) -> str:
    is_up = direction is Direction.UP
    if product is Product.CAPACITY:
        return stored("mFRR capacity, upward") if is_up else stored("mFRR capacity, downward")
    if not is_negative:
        return stored("mFRR energy, upward") if is_up else stored("mFRR energy, downward")
    if is_up:
        return stored("mFRR energy, upward at negative prices")
    return stored("mFRR energy, downward at negative prices")


def _items(lines: Sequence[Line], kind: InvoiceKind) -> Iterator[Item]:
    for product in Product:
        for direction in Direction:
            own = [
                line
                for line in lines
                if (line.product, line.direction) == (product, direction)
                and line.cents * kind.sign < 0
            ]
            if own:
                yield Item(
                    text=_item_text(product, direction, own[0].price_cents < 0),
                    quantity=mwh_of(sum(line.mw_minutes for line in own)),
                    amount=from_cents(abs(sum(line.cents for line in own))),
                )


def _bill(tx: Transaction, month: date, company_id: UUID, lines: Sequence[Line]) -> None:
    cents, written = sum(line.cents for line in lines), list(map(list, lines))
    tx.add(Statement(month=month, company_id=company_id, cents=cents, written=written))
    for kind in KINDS:
        if items := list(_items(lines, kind)):
            draft = Draft(
                books=Organisation.MEPSO,
                key=_key(month, company_id, kind),
                company_id=company_id,
                kind=kind,
                account=Account.BALANCING,
                title=stored("mFRR capacity and energy, %(month)s", month=show_month(month)),
                items=items,
                note=stored("The statement in the portal lists every hour."),
                least_days=SETTLEMENT.in_force(tx).days_to_pay,
            )
            invoices.issue(tx, draft)
    subject = Text("Your mFRR statement for %(month)s", month=show_month(month))
    text = Text(
        "The month is settled with a balance of %(amount)s EUR without VAT, which MEPSO pays if it "
        "is positive. The invoices come separately, and the statement lists every hour.",
        amount=show_number(from_cents(cents)),
    )
    news = notifying.message(
        f"/balancing/statements/{month}/{company_id}",
        EventKind.BALANCING_STATEMENT.of(month),
        subject,
        text,
    )
    notices.send(tx, company_id, news, mail_to=PAYER)


def months(tx: Transaction) -> list[date]:
    """The months from the first with an award or an activation to this one, the latest first."""
    awarded = tx.first(select(func.min(Procurement.month)).filter_by(stage=Stage.AWARDED))
    called = tx.first(select(col(Activation.hour)).order_by(col(Activation.hour)))
    first = min(filter(None, [awarded, called and day_of(called), tx.today]))
    count = 12 * (tx.today.year - first.year) + tx.today.month - first.month + 1
    return [month_start(tx.today, -back) for back in range(count)]


def overdue(tx: Transaction) -> list[date]:
    """Months whose day of settlement has come, the earliest first."""
    settled, day = set(tx.all(select(Settlement.month))), SETTLEMENT.in_force(tx).settlement_day
    due = (m for m in months(tx) if month_start(m, 1).replace(day=day) <= tx.today)
    return sorted(set(due) - settled)


def _book(tx: Transaction, month: date, reckoning: Reckoning) -> None:
    tx.add(Settlement(month=month, settled_at=tx.now))
    for company_id, lines in sorted(reckoning.lines.items()):
        _bill(tx, month, company_id, lines)
    notifying.record(tx, "month.settled", f"{month:%Y-%m}", statements=len(reckoning.lines))


def settle(tx: Transaction, month: date) -> None:
    tx.actor.require(RUN)
    tx.lock(Lock.DISPATCH)
    if month not in months(tx) or tx.now < Hours.of_month(month).end:
        raise Conflict(_("A month is settled once it is over."), rule=RULE)
    if tx.session.get(Settlement, month):
        raise Conflict(_("This month is settled."), rule=RULE)
    reckoning = statements.reckon(tx, month)
    if reckoning.unpriced:
        message = _(
            "Energy was activated in hours whose price limit is unknown: %(count)s, "
            "first %(hour)s. Enter the HUPX prices and the universal supplier's price.",
            count=len(reckoning.unpriced),
            hour=show_hour(reckoning.unpriced[0]),
        )
        raise Conflict(message, rule="FRR 13/early")
    _book(tx, month, reckoning)


def _settle_nightly(tx: Transaction, _today: date) -> None:
    """Settle the months that are due. One that lacks prices waits in the office's work list."""
    if overdue(tx):
        tx.lock(Lock.DISPATCH)
        for month in overdue(tx):
            if not (reckoning := statements.reckon(tx, month)).unpriced:
                _book(tx, month, reckoning)


SETTLE = daily("balancing.settle", N_("Settle the balancing month"), RUN, _settle_nightly)
