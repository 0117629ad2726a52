"""What a company is told about its instalments, in notices and on its finance page."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from uuid import UUID

from sqlmodel import col, select

from app.billing import delivery
from app.billing.models import Invoice
from app.billing.permissions import PAYER
from app.capacity.auctions.bids.bidding import BID
from app.capacity.payment.models import Instalment, Promise, Scheme, Stage, State
from app.capacity.payment.rulings import WITHDRAWN_BY_OFFICE
from app.core.i18n import Text
from app.core.market_time import show_month
from app.participants import notices
from app.participants.event_kinds import EventKind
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
        "We have not seen the payment of %(amount)s, due on %(due)s. If it was credited to our "
        "account in time, nothing follows: only the day of the credit counts.",
        amount=delivery.money(invoice),
        due=invoice.due_on,
    )
    if instalment.stage is Stage.OVERDUE:
        about = EventKind.INVOICE_OVERDUE.of(invoice.id)
        subject = Text("Warning: invoice %(number)s is overdue", number=number)
        body = [unpaid, consequence(instalment)]
    elif instalment.stage in (Stage.CURABLE, Stage.DEFAULTED):
        about = EventKind.INVOICE_UNPAID.of(invoice.id)
        subject = Text("Invoice %(number)s was not paid in time", number=number)
        proven = Text(
            "The bank's statements show that %(amount)s were not paid in full by %(last_day)s.",
            amount=delivery.money(invoice),
            last_day=instalment.last_day,
        )
        body = [proven, consequence(instalment)]
    elif instalment.stage is not Stage.INVOICED and before in (Stage.CURABLE, Stage.DEFAULTED):
        about = EventKind.INVOICE_SETTLED.of(invoice.id)
        subject = Text("Invoice %(number)s is settled", number=number)
        body = [Text("The payment came in time to lift the measures taken for this invoice.")]
    else:
        return
    delivery.tell(
        tx, invoice, notices.Message(Organisation.MEPSO, about, subject, body, invoice.path)
    )


def _headline(state: State) -> tuple[EventKind, Text]:
    if state is State.ALLOCATED:
        return EventKind.CAPACITY_ALLOCATED, Text("Capacity is allocated to you")
    if state is State.TAKEN_AWAY:
        return EventKind.CAPACITY_TAKEN_AWAY, Text("Capacity is taken away")
    return EventKind.CAPACITY_SUSPENDED, Text("Capacity cannot be used for the time being")


def _why(state: State, rule: str | None) -> Text:
    if state is State.ALLOCATED:
        return Text("Its conditions are met. Nominate it before each day's cut-off, or it is lost.")
    reasons: dict[str | None, Text] = {
        "BG 12/annex": Text(
            "The signed annex was not returned in time. You are also suspended from the next "
            "month's auction."
        ),
        "BG 21/annex": Text(
            "The signed annex was not returned in time. You are also suspended from the month's "
            "other weekly auctions and from all of the next month's. Hours that you have held "
            "are invoiced."
        ),
        "BG 16/invoice": Text(
            "Its invoice was not paid by the due date, and stays due. You are also suspended "
            "from the next month's auction."
        ),
        "RS 8.3/loss": Text(
            "Its invoice was not paid in time, and stays due. You are suspended from monthly and "
            "daily auctions until everything due is paid."
        ),
        "RS 8.2/loss": Text(
            "Its instalment was not paid in time. It comes back if you pay everything due before "
            "the month's offer is published."
        ),
        "RS 8.2/termination": Text(
            "Your contract ended because an instalment was not paid. You can bid again once you "
            "have paid your debts for capacity on every border."
        ),
        "RS 8.1/termination": Text("The office has ended your contract, and it was not paid for."),
        WITHDRAWN_BY_OFFICE: Text(
            "The office has credited its invoice and withdrawn the promise. You owe nothing for "
            "it, and no bar follows."
        ),
    }
    undone = Text(
        "Its payment was taken back, or its annex rejected. Once that is put right in time, it "
        "comes back with its transfers and nominations."
    )
    return reasons.get(rule, undone)


def tell_moves(tx: Transaction, company_id: UUID, moved: Iterable[Promise]) -> None:
    """Send one notice for each state and rule: which capacity, why, and what follows."""
    groups: dict[tuple[State, str | None], dict[str, Promise]] = defaultdict(dict)
    for each in moved:
        groups[each.state, each.rule][each.cai] = each
    for (state, rule), by_cai in groups.items():
        body = [
            Text(
                "%(auction)s, %(month)s: CAI %(cai)s.",
                auction=each.auction_id,
                month=show_month(each.month),
                cai=each.cai,
            )
            for each in by_cai.values()
        ]
        body.append(_why(state, rule))
        if any(each.withdrawn_at for each in by_cai.values()):
            body.append(Text("Its transfers are rejected, and its nominations are set to zero."))
        event, subject = _headline(state)
        message = notices.Message(Organisation.MEPSO, event.of(company_id), subject, body, PAGE)
        notices.send(tx, company_id, message, mail_to=BID | PAYER)
