"""One member's documents of a run: its invoices, its net amount, and the line of each trade.

All is stored in one transaction, under the member's lock and then the books'.
"""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime, timedelta
from itertools import count, islice
from typing import Any
from uuid import uuid4

from sqlmodel import col, select

from app.billing import debts, delivery, invoices, ledger, operator_books
from app.billing.drafts import Draft, Item, WorkedOut
from app.billing.models import RATE_DECIMALS, Account, Currency, Invoice, InvoiceKind
from app.core.exact import from_cents, from_units
from app.core.i18n import ENGLISH, Text, speaking
from app.core.market_time import at, day_of, show_time
from app.core.refusal import Conflict
from app.core.stored_texts import retold, stored
from app.exchange.collateral.models import ClearingAccount
from app.exchange.market import calendar
from app.exchange.market.models import Segment
from app.exchange.notifying import money
from app.exchange.payouts import accounts
from app.exchange.rules import SETTLEMENT
from app.exchange.settlement import bills, pricing
from app.exchange.settlement.bills import Bill, Heading
from app.exchange.settlement.models import PATH, Netting, Run, SettledTrade, Side
from app.exchange.trades.models import energy
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Topic
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

# By side, and by whether the total is negative, as negative prices and cancellations make it.
_KINDS = {
    (Side.PURCHASES, False): InvoiceKind.INVOICE,
    (Side.PURCHASES, True): InvoiceKind.CREDIT_NOTE,
    (Side.SALES, False): InvoiceKind.SELF_BILLED,
    (Side.SALES, True): InvoiceKind.SELF_BILLED_CREDIT,
}


def require_issuable(tx: Transaction, company: Company) -> None:
    invoices.require_issuer(tx, Organisation.MEMO, Currency.MKD)
    if not (company.address and company.country):
        message = retold(stored("The address of %(text)s is not known.", text=company.name))
        raise Conflict(message, rule="CLR 13/content")
    invoices.require_vat_number(company)


def settlement_time(tx: Transaction, issued_on: date, total_cents: int) -> datetime:
    rules, days = SETTLEMENT.in_force(tx, issued_on), calendar.working_days(tx)
    if total_cents >= 0:
        return at(days.add(issued_on, rules.pay_in_days), rules.pay_in_by)
    return at(days.add(issued_on, rules.pay_out_days), rules.pay_out_by)


def _title(heading: Heading) -> str:
    bought = heading.side is Side.PURCHASES
    if heading.segment is Segment.DAY_AHEAD:
        return stored("Day-ahead purchases") if bought else stored("Day-ahead sales")
    return stored("Intraday purchases") if bought else stored("Intraday sales")


def _invoice(shared: Mapping[str, Any], key: str, heading: Heading, bill: Bill) -> Draft:
    negative = bill.total_cents < 0
    sign = -1 if negative else 1
    title = _title(heading)
    return Draft(
        **shared,
        key=key,
        kind=_KINDS[heading.side, negative],
        account=Account.ENERGY,
        title=stored("%(title)s, cancelled", title=title) if heading.corrects_id else title,
        items=[
            Item(
                text=stored("Electricity for delivery on %(day)s", day=day),
                quantity=abs(energy(bill.tenth_minutes[day])),
                amount=from_cents(sign * cents),
            )
            for day, cents in sorted(bill.net_cents.items())
        ],
        note=stored("It is not paid by itself, but as part of the day's net amount."),
        about_id=heading.corrects_id,
        worked_out=WorkedOut(
            rate=from_units(heading.terms.rate_units, RATE_DECIMALS),
            vat_basis_points=heading.terms.vat_basis_points,
            vat_cents=sign * bill.vat_cents,
        ),
        netted=True,
    )


def _net_document(
    shared: Mapping[str, Any], key: str, run: Run, netted: Collection[Invoice], total_cents: int
) -> Draft:
    kind = InvoiceKind.NET_CLAIM if total_cents < 0 else InvoiceKind.NET_DEBT
    return Draft(
        **shared,
        key=key,
        kind=kind,
        account=Account.NETTING,
        title=stored("Netting of %(day)s", day=run.day),
        items=[
            Item(
                text=stored(
                    "%(kind)s %(number)s: %(title)s",
                    kind=each.kind.label,
                    number=each.number,
                    title=each.title,
                ),
                amount=kind.sign * each.kind.sign * each.total,
            )
            for each in netted
        ],
        worked_out=WorkedOut(),
    )


def _lines(
    netting: Netting, own: Mapping[Heading, Bill], issued: Mapping[Heading, Invoice]
) -> Iterator[dict[str, Any]]:
    positions = {side: count(1) for side in Side}
    for heading, bill in own.items():
        shared = {
            "netting_id": netting.id,
            "version": netting.version,
            "side": heading.side,
            "invoice_id": issued[heading].id,
        }
        for trade_id, value in bill.lines:
            position = next(positions[heading.side])
            yield {**shared, **value._asdict(), "trade_id": trade_id, "position": position}


def tell(
    tx: Transaction, netting: Netting, event: EventKind, subject: Text, *preface: Text
) -> None:
    """Tell the member what it has to pay or will receive, and until when it can object."""
    document = tx.get(Invoice, netting.document_id)
    values = {"amount": money(abs(netting.open_cents)), "time": show_time(netting.due_at)}
    if netting.open_cents > 0 and netting.due_at <= tx.now:
        result = Text(
            "%(amount)s MKD were due at %(time)s. Unless you have paid them, pay at once, with "
            "the reference %(number)s.",
            number=document.number,
            **values,
        )
    elif netting.open_cents > 0:
        result = Text(
            "Pay exactly %(amount)s MKD before %(time)s, with the reference %(number)s.",
            number=document.number,
            **values,
        )
    elif netting.open_cents:
        result = Text("You receive %(amount)s MKD. MEMO orders it by %(time)s.", **values)
    else:
        result = Text("Nothing is to be paid either way.")
    rest = Text(
        "Your settlement documents, invoices and clearing report are ready. "
        "You can object until %(time)s.",
        time=show_time(netting.objections_until),
    )
    # Nobody can turn off a message on which it has to act.
    topic = None if netting.open_cents > 0 or preface else Topic.SETTLEMENT
    paragraphs = [*preface, result, rest]
    message = notices.Message(
        Organisation.MEMO, event.of(netting.id), subject, paragraphs, netting.path, topic=topic
    )
    delivery.tell(tx, document, message)


def issue(
    tx: Transaction,
    run: Run,
    company: Company,
    replaced: Netting | None = None,
    due_at: datetime | None = None,
) -> Netting:
    """Issue a member's documents and tell it. The caller holds the member's lock.

    A `replaced` netting keeps its row and its address, and gets the new documents.
    """
    own = bills.of_member(tx, bills.scope_of(tx, run), company)
    gross = {side: sum(b.total_cents for h, b in own.items() if h.side is side) for side in Side}
    total, traded = bills.total_cents(own), sum(bill.eur_cents for bill in own.values())
    operator_books.lock(tx, Organisation.MEMO)
    netting_id, version = (replaced.id, replaced.version + 1) if replaced else (uuid4(), 1)
    key = f"settlement/{run.day}/{company.id}" + (f".{version}" if replaced else "")
    due_at, rules = due_at or settlement_time(tx, tx.today, total), SETTLEMENT.in_force(tx)
    shared = {
        "books": Organisation.MEMO,
        "company_id": company.id,
        "priced_in": Currency.MKD,
        "due_on": day_of(due_at),
        "details_path": f"{PATH}/nettings/{netting_id}",
        "mailed": False,
    }
    with speaking(ENGLISH):
        issued = {
            heading: invoices.issue_now(tx, _invoice(shared, f"{key}/{place}", heading, bill))
            for place, (heading, bill) in enumerate(own.items())
        }
        document = invoices.issue_now(tx, _net_document(shared, key, run, issued.values(), total))
    account = accounts.current(tx, company.id)
    netting = Netting(
        id=netting_id,
        day=run.day,
        company_id=company.id,
        document_id=document.id,
        bank_account=account.iban if account else None,
        due_at=due_at,
        objections_until=max(tx.now, at(tx.today, rules.issue_by))
        + timedelta(minutes=rules.objection_minutes),
        version=version,
        trades=sum(len(bill.lines) for bill in own.values()),
        purchases_cents=gross[Side.PURCHASES],
        sales_cents=gross[Side.SALES],
        total_cents=total,
        energy_cents=sum(h.side.sign * bill.net_cents.total() for h, bill in own.items()),
        traded_cents=traded,
        open_cents=total,
        unpaid_cents=pricing.unpaid_share(traded, total, total),
    )
    billed_before = replaced.traded_cents if replaced else 0
    tx.get(ClearingAccount, company.id).unbilled_cents -= traded - billed_before
    netting = tx.add(replaced.sqlmodel_update(netting.model_dump()) if replaced else netting)
    lines = _lines(netting, own, issued)
    while batch := list(islice(lines, ledger.BATCH)):
        tx.session.connection().execute(
            SettledTrade.metadata.tables["clearing_settled_trade"].insert(), batch
        )
    if not replaced:
        tell(
            tx, netting, EventKind.SETTLEMENT_ISSUED, Text("Settlement of %(day)s", day=netting.day)
        )
    return netting


@debts.changed.connect
def _money_moved(tx: Transaction, invoices: Collection[Invoice]) -> None:
    """Keep nettings, and so trading limits, in step with the ledger. It needs no member's lock."""
    if not (documents := [each.id for each in invoices if each.kind.is_net]):
        return
    histories = debts.histories(tx, col(Invoice.id).in_(documents))
    for netting in tx.all(select(Netting).where(col(Netting.document_id).in_(documents))):
        history, total = histories[netting.document_id], netting.total_cents
        netting.open_cents = history.cents
        netting.unpaid_cents = pricing.unpaid_share(netting.traded_cents, total, history.cents)
        is_paid = history.cents <= 0 < total
        netting.paid_late = is_paid and not history.paid_by(day_of(netting.due_at))
