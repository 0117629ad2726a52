"""What a company is told about its instalments, in notices and on its finance page."""

from collections.abc import Iterable, Sequence
from uuid import UUID

from sqlmodel import col, select

from app.billing import delivery
from app.billing.models import Invoice
from app.billing.permissions import PAYER
from app.capacity.auctions.bids.bidding import BID
from app.capacity.payment.models import Instalment, Promise, Scheme, Stage, State
from app.core.i18n import Text
from app.core.market_time import show_month
from app.participants import notices
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

PAGE = "/capacity/promises"


def consequence(instalment: Instalment) -> Text:
    """What happens, or has happened, if its invoice is not paid."""
    last_day, late = instalment.last_day, instalment.stage is Stage.DEFAULTED
    match instalment.scheme:
        case Scheme.RS_YEARLY if late:
            return Text(
                "The contract has ended, and the rest of the year's capacity is taken away. You "
                "cannot bid until you have paid your debts for capacity on every border."
            )
        case Scheme.RS_YEARLY if instalment.stage is Stage.CURABLE:
            return Text(
                "The month's capacity is lost, and you cannot bid in monthly or daily auctions. "
                "Pay everything due by %(cure_by)s to restore both; otherwise the contract ends.",
                cure_by=instalment.cure_by,
            )
        case Scheme.RS_YEARLY:
            return Text(
                "Unpaid after %(last_day)s, it costs the month's capacity and suspends your "
                "bidding. Unpaid after %(cure_by)s, it ends the contract.",
                last_day=last_day,
                cure_by=instalment.cure_by,
            )
        case Scheme.RS_MONTHLY if late:
            return Text(
                "The capacity is taken away, and the invoice stays due. You are suspended from "
                "monthly and daily auctions until everything due is paid."
            )
        case Scheme.RS_MONTHLY:
            return Text(
                "Unpaid after %(last_day)s, it costs the capacity and suspends you from monthly "
                "and daily auctions.",
                last_day=last_day,
            )
        case Scheme.BG_MONTHLY:
            return Text(
                "Not paid in full by %(last_day)s, it costs the capacity and the next month's "
                "auction.",
                last_day=last_day,
            )
        case Scheme.BG_WEEKLY:
            return Text(
                "Not paid by %(last_day)s, it bars you from all monthly and weekly auctions.",
                last_day=last_day,
            )
    return Text(
        "Unpaid after %(last_day)s, it suspends you from daily and intraday auctions until it "
        "is paid.",
        last_day=last_day,
    )


def consequences(tx: Transaction, invoice_ids: Sequence[UUID]) -> dict[UUID, str]:
    found = tx.all(select(Instalment).where(col(Instalment.invoice_id).in_(invoice_ids)))
    return {each.invoice_id: str(consequence(each)) for each in found if each.invoice_id}


def tell_stage(tx: Transaction, instalment: Instalment, invoice: Invoice, before: Stage) -> None:
    number = invoice.number
    unpaid = Text(
        "The payment of %(amount)s, due on %(due)s, has not been credited to our account.",
        amount=delivery.money(invoice),
        due=invoice.due_on,
    )
    if instalment.stage is Stage.OVERDUE:
        subject = Text("Warning: invoice %(number)s is overdue", number=number)
        body = [unpaid, consequence(instalment)]
    elif instalment.stage in (Stage.CURABLE, Stage.DEFAULTED):
        subject = Text("Invoice %(number)s was not paid in time", number=number)
        body = [consequence(instalment)]
    elif instalment.stage is not Stage.INVOICED and before in (Stage.CURABLE, Stage.DEFAULTED):
        subject = Text("Invoice %(number)s is settled", number=number)
        body = [Text("The payment came in time to lift the measures taken for this invoice.")]
    else:
        return
    delivery.tell(tx, invoice, notices.Message(Organisation.MEPSO, subject, body, invoice.path))


def _subject(state: State) -> Text:
    if state is State.ALLOCATED:
        return Text("Capacity is allocated to you")
    if state is State.TAKEN_AWAY:
        return Text("Capacity is taken away")
    return Text("Capacity cannot be used until it is paid")


def tell_moves(tx: Transaction, company_id: UUID, moved: Iterable[Promise]) -> None:
    lines: dict[State, dict[str, Text]] = {}
    for each in moved:
        lines.setdefault(each.state, {})[each.cai] = Text(
            "%(auction)s, %(month)s: CAI %(cai)s.",
            auction=each.auction_id,
            month=show_month(each.month),
            cai=each.cai,
        )
    for state, told in lines.items():
        message = notices.Message(Organisation.MEPSO, _subject(state), list(told.values()), PAGE)
        notices.send(tx, company_id, message, mail_to=BID | PAYER)
