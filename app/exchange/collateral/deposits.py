"""Cash on a member's sub-account (CLR 6)."""

from datetime import date
from uuid import UUID, uuid4

from pydantic import Field

from app.billing import debts, ledger, operator_books
from app.billing.debts import Debt
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice
from app.core.exact import from_cents
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import calls, duplicate_deposits, holdings, limits
from app.exchange.collateral.calls import RULE, Sum
from app.exchange.collateral.holdings import PATH
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.permissions import FUND, SETTLE
from app.participants.event_kinds import EventKind
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Line
from app.runtime.transaction import Transaction


class Receipt(Sum):
    reference: Line = Field(
        title=N_("The bank's reference"), description=N_("One reference is booked only once.")
    )
    day: Day | None = Field(
        default=None, title=N_("Value date"), description=N_("Leave it empty for today.")
    )
    separate: bool = Field(
        default=False, title=N_("It is not the payment of this amount that a statement has brought")
    )


class Correction(Sum):
    reason: Line = Field(title=N_("Reason"))


class Use(Sum):
    invoice_id: UUID = Field(title=N_("Debt"))


def move(
    tx: Transaction, company_id: UUID, cents: int, key: str, text: str, day: date | None = None
) -> bool:
    """Book money that came to the sub-account or, if negative, left it. False for a known key."""
    legs = [Leg(Account.DEPOSIT_BANK, cents), Leg(Account.DEPOSITS, -cents, company_id)]
    return ledger.post(
        tx, Organisation.MEMO, JournalEntry(key, day or tx.today, Currency.MKD, text, legs)
    )


def _refuse_twin(tx: Transaction, company_id: UUID, receipt: Receipt, key: str) -> None:
    operator_books.lock(tx, Organisation.MEMO)
    for line in duplicate_deposits.like_lines(
        tx, company_id, receipt.cents, key, receipt.day or tx.today
    ):
        if key == duplicate_deposits.deposit_key(line.bank_reference):
            message = _("A statement has booked this deposit, on %(day)s.", day=line.day)
            raise Conflict(message, rule=RULE, field="reference")
        if not receipt.separate:
            message = _(
                "A statement has booked this amount for the member on %(day)s. "
                "Confirm that this is another payment.",
                day=line.day,
            )
            raise Conflict(message, rule=RULE, field="separate")


def receive(tx: Transaction, company_id: UUID, receipt: Receipt) -> None:
    member = members.for_change(tx, SETTLE, company_id)
    if receipt.day and receipt.day > tx.today:
        raise Refusal(_("The value date is in the future."), field="day")
    known_on = day_of(min(member.admitted_at, members.company(tx, member).created_at))
    if receipt.day and receipt.day < known_on:
        message = _("MEMO has known the company only since %(day)s.", day=known_on)
        raise Refusal(message, field="day")
    key, text = (
        duplicate_deposits.deposit_key(receipt.reference),
        stored("Deposit %(text)s", text=receipt.reference),
    )
    _refuse_twin(tx, company_id, receipt, key)
    if not move(tx, company_id, receipt.cents, key, text, receipt.day):
        raise Conflict(_("A deposit with this reference is booked."), rule=RULE, field="reference")
    calls.review(tx, company_id)
    notifying.record(tx, company_id, "collateral.deposited", **receipt.model_dump())
    subject = Text("Your deposit of %(amount)s MKD has arrived", amount=money(receipt.cents))
    notifying.tell(
        tx,
        company_id,
        PATH,
        EventKind.COLLATERAL_DEPOSIT_RECEIVED.of(company_id),
        subject,
        mail_to=FUND,
    )


def _require_cash(tx: Transaction, company_id: UUID, cents: int) -> None:
    limits.require_changeable(tx)
    if cents > (held := holdings.cash(tx, company_id)):
        message = _("The deposit holds only %(amount)s MKD.", amount=money(held))
        raise Refusal(message, rule=RULE, field="amount")


def correct(tx: Transaction, company_id: UUID, wanted: Correction) -> None:
    """Take back what was booked by mistake."""
    members.for_change(tx, SETTLE, company_id)
    _require_cash(tx, company_id, wanted.cents)
    move(
        tx,
        company_id,
        -wanted.cents,
        f"{duplicate_deposits.CORRECTION}{uuid4()}",
        stored("Correction: %(reason)s", reason=wanted.reason),
    )
    limits.note_taken_out(tx, company_id)
    calls.review(tx, company_id)
    notifying.record(tx, company_id, "collateral.corrected", **wanted.model_dump())
    subject = Text("Your deposit is corrected by -%(amount)s MKD", amount=money(wanted.cents))
    why = Text("Reason: %(reason)s", reason=wanted.reason)
    notifying.tell(
        tx,
        company_id,
        PATH,
        EventKind.COLLATERAL_DEPOSIT_CORRECTED.of(company_id),
        subject,
        why,
        mail_to=FUND,
    )


def open_debts(tx: Transaction, company_id: UUID) -> list[Debt]:
    own = Invoice.books == Organisation.MEMO, Invoice.company_id == company_id
    found = debts.unsettled(tx, *own, Invoice.currency == Currency.MKD)
    return [debt for debt in found if debt.cents > 0]


def use(tx: Transaction, company_id: UUID, wanted: Use) -> None:
    """Pay one of the member's debts to MEMO from its deposit."""
    members.for_change(tx, SETTLE, company_id)
    operator_books.lock(tx, Organisation.MEMO)
    debt = next((d for d in open_debts(tx, company_id) if d.invoice.id == wanted.invoice_id), None)
    if debt is None:
        raise Refusal(_("Choose one of the member's open debts."), rule=RULE, field="invoice_id")
    if wanted.cents > debt.cents:
        message = _("Only %(amount)s MKD of it is open.", amount=money(debt.cents))
        raise Refusal(message, rule=RULE, field="amount")
    _require_cash(tx, company_id, wanted.cents)
    draw(tx, debt.invoice, wanted.cents)


def draw(tx: Transaction, invoice: Invoice, cents: int) -> None:
    """Pay an invoice from the deposit. The caller holds the member's lock, and checked the cash."""
    company_id, number = invoice.company_id, invoice.number
    legs = [Leg(Account.DEPOSITS, cents, company_id), debts.leg(invoice, -cents)]
    text = stored("Used for %(number)s", number=number)
    entry = JournalEntry(f"deposit-use/{uuid4()}", tx.today, Currency.MKD, text, legs)
    ledger.post(tx, Organisation.MEMO, entry)
    debts.announce(tx, [invoice])
    calls.review(tx, company_id)
    notifying.record(tx, company_id, "collateral.used", invoice=number, amount=from_cents(cents))
    subject = Text(
        "MEMO has used %(amount)s MKD of your deposit for %(number)s",
        amount=money(cents),
        number=number,
    )
    notifying.tell(
        tx,
        company_id,
        PATH,
        EventKind.COLLATERAL_DEPOSIT_USED.of(invoice.id),
        subject,
        mail_to=FUND,
    )
