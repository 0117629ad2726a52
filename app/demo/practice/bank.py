"""The invented bank of a practice market. It pays for a real company only on that one's order."""

from datetime import date
from uuid import uuid4

from sqlmodel import col, delete, select

from app.billing import operator_books
from app.core.exact import from_cents, to_cents
from app.core.i18n import N_, _
from app.core.refusal import Conflict
from app.demo import cast, clearing_bank, intraday
from app.demo import members as invented
from app.demo.cast import playing
from app.exchange import notifying
from app.exchange.collateral import deposits, holdings
from app.exchange.membership import members
from app.exchange.permissions import FUND, MANAGE, SETTLE
from app.participants.models import Person
from app.runtime.access import Organisation
from app.runtime.jobs import daily
from app.runtime.models import StandingOrder
from app.runtime.transaction import Transaction

ORDER = FUND | MANAGE
_INVENTED = [firm.email for firm in (*cast.TRADERS, intraday.TSO)]


def has_standing_order(tx: Transaction) -> bool:
    return tx.session.get(StandingOrder, tx.actor.company) is not None


def keep_standing_order(tx: Transaction, *, wanted: bool) -> None:
    company_id = members.for_change(tx, ORDER).company_id
    tx.session.exec(delete(StandingOrder).filter_by(company_id=company_id))
    if wanted:
        tx.insert(StandingOrder, [{"company_id": company_id}])
    notifying.record(tx, company_id, "practice.standing-order", kept=wanted)


def lodge_collateral(tx: Transaction) -> None:
    """Fill the actor's deposit up to what every member begins with."""
    company_id = members.for_change(tx, ORDER).company_id
    if (lacking := to_cents(invented.DEPOSIT) - holdings.cash(tx, company_id)) <= 0:
        raise Conflict(_("Your deposit is full."))
    receipt = deposits.Receipt(
        amount=from_cents(lacking), reference=f"PRACTICE-{uuid4().hex[:12]}", separate=True
    )
    with playing(tx, invented.DESK_EMAIL):
        deposits.receive(tx, company_id, receipt)


def pay_debts(tx: Transaction) -> None:
    """Pay all that the actor's company owes to MEMO, due or not."""
    company_id = members.for_change(tx, ORDER).company_id
    operator_books.lock(tx, Organisation.MEMO)
    if not (owed := deposits.open_debts(tx, company_id)):
        raise Conflict(_("You owe nothing."))
    clearing_bank.book(tx, [clearing_bank.payment_of(debt, tx.today) for debt in owed])


def _morning(tx: Transaction, day: date) -> None:
    payers = {
        *tx.all(select(StandingOrder.company_id)),
        *tx.all(select(Person.company_id).where(col(Person.email).in_(_INVENTED))),
    }
    clearing_bank.morning(tx, day, lambda debt: debt.invoice.company_id in payers)


MORNING = daily(
    "practice.bank", N_("The invented bank pays"), SETTLE, _morning, clearing_bank.MORNING
)
