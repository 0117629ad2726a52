"""A payment file's transfers, from their booking to the statement that shows them (CLR 18)."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import debts, ledger, manual_matching, matching, operator_books
from app.billing.destinations import Destination, Target
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice, Payment
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.exchange import notifying
from app.exchange.collateral import holdings, statements
from app.exchange.collateral.models import Decision, Withdrawal
from app.exchange.notifying import money
from app.exchange.payouts.accounts import ACCOUNTS_PATH
from app.exchange.payouts.approvals import RULE
from app.exchange.payouts.models import Approval, BankAccount, PaymentFile, Progress, Transfer
from app.exchange.permissions import FUND, SETTLE
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Paragraphs
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
_REFERENCE = re.compile(r"\bPAY[- ]?(?P<number>[0-9]{6,12})\b", re.IGNORECASE)
_WITHDRAWAL_STATUS = {
    Progress.ORDERED: Decision.ORDERED,
    Progress.PAID: Decision.PAID,
    Progress.VOID: Decision.ACCEPTED,
}


class Row(NamedTuple):
    """A transfer with what it pays: a claim, or else a withdrawal."""

    transfer: Transfer
    claim: Invoice | None
    withdrawal: Withdrawal | None
    account: BankAccount
    company_name: str

    @property
    def member(self) -> str:
        return str(self.claim.customer["name"]) if self.claim else self.company_name

    @property
    def number(self) -> str:
        if self.withdrawal:
            return self.withdrawal.reference
        return self.claim.number if self.claim else ""


class Debit(Input):
    payment_id: UUID = Field(title=N_("Line of the statement"))


class Failure(Input):
    reason: Paragraphs = Field(title=N_("Reason"), description=N_("The member is told it."))
    never_sent: bool = Field(
        default=False, title=N_("The bank never had the order, so the account is not in doubt")
    )


def rows(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> list[Row]:
    query = (
        select(Transfer, Invoice, Withdrawal, BankAccount)
        .where(*conditions)
        .add_columns(col(Company.name))
        .select_from(Transfer)
        .outerjoin(Invoice, col(Invoice.id) == Transfer.claim_id)
        .outerjoin(Withdrawal, col(Withdrawal.id) == Transfer.withdrawal_id)
        .join(BankAccount, col(BankAccount.id) == Transfer.account_id)
        .join(Company, col(Company.id) == BankAccount.company_id)
    )
    return [Row(*row) for row in tx.rows(query.order_by(col(Transfer.id)))]


def lock(tx: Transaction) -> None:
    tx.actor.require(SETTLE)
    operator_books.lock(tx, MEMO)


def record(tx: Transaction, file: PaymentFile, action: str, **more: object) -> None:
    archive.record(tx, MEMO, f"payment-file.{action}", file.path, None, number=file.number, **more)


def _advance(row: Row, status: Progress) -> None:
    row.transfer.status = status
    if row.withdrawal:
        row.withdrawal.status = _WITHDRAWAL_STATUS[status]


def _entry(tx: Transaction, row: Row, key: str, text: str, cents: int) -> JournalEntry:
    company_id = row.account.company_id
    owed = debts.leg(row.claim, cents) if row.claim else Leg(Account.DEPOSITS, cents, company_id)
    legs = [owed, Leg(Account.IN_TRANSIT, -cents, company_id)]
    return JournalEntry(f"{key}/{row.transfer.id}", tx.today, Currency.MKD, text, legs)


def order(tx: Transaction, own: Sequence[Row]) -> None:
    """Book claims and deposits out, as on their way."""
    entries = []
    for row in own:
        _advance(row, Progress.ORDERED)
        text = stored("Transfer %(number)s is ordered", number=row.transfer.reference)
        entries.append(_entry(tx, row, "transfer", text, row.transfer.cents))
    ledger.post_new(tx, MEMO, entries)
    debts.announce(tx, [row.claim for row in own if row.claim])


def give_back(tx: Transaction, own: Sequence[Row]) -> None:
    """Book transfers as not made: a claim is open again, and a deposit back."""
    entries = []
    for row in own:
        _advance(row, Progress.VOID)
        text = stored("Transfer %(number)s is not made", number=row.transfer.reference)
        entries.append(_entry(tx, row, "transfer-void", text, -row.transfer.cents))
        if row.withdrawal:
            statements.REVIEW.schedule(tx, row.account.company_id, tx.now)
    ledger.post_new(tx, MEMO, entries)
    debts.announce(tx, [row.claim for row in own if row.claim])


def _with_bank(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> list[Row]:
    approved = select(PaymentFile.id).filter_by(status=Approval.APPROVED)
    ordered = Transfer.status == Progress.ORDERED
    return rows(tx, *conditions, ordered, col(Transfer.file_id).in_(approved))


def _for_desk(tx: Transaction, transfer_id: int) -> Row:
    lock(tx)
    for row in _with_bank(tx, Transfer.id == tx.get(Transfer, transfer_id).id):
        return row
    raise Conflict(_("This transfer is not with the bank."), rule=RULE)


def _fail(tx: Transaction, row: Row, failure: Failure) -> None:
    give_back(tx, [row])
    subject = Text(
        "The transfer of %(amount)s MKD for %(number)s was not made",
        amount=money(row.transfer.cents),
        number=row.number,
    )
    effect = Text("The money stays yours, and goes into the next payment file.")
    if not failure.never_sent and row.account.status is Approval.APPROVED:
        row.account.refusal = failure.reason
        effect = Text(
            "The money stays yours. Nothing is paid to %(account)s until MEMO has checked that "
            "account with you, or has approved another.",
            account=row.account.iban,
        )
    why = Text("Reason: %(reason)s", reason=failure.reason)
    notifying.tell(
        tx,
        row.account.company_id,
        ACCOUNTS_PATH,
        EventKind.SETTLEMENT_TRANSFER_FAILED.of(row.transfer.id),
        subject,
        why,
        effect,
        mail_to=FUND,
    )


def void(tx: Transaction, transfer_id: int, failure: Failure) -> Transfer:
    """Record that the bank has refused or returned a transfer, or never had it."""
    row = _for_desk(tx, transfer_id)
    _fail(tx, row, failure)
    file = tx.get(PaymentFile, row.transfer.file_id)
    record(tx, file, "transfer-voided", transfer=row.transfer.reference, **failure.model_dump())
    return row.transfer


def possible_debits(tx: Transaction, transfer: Transfer) -> Sequence[Payment]:
    alike = {"books": MEMO, "currency": Currency.MKD, "cents": -transfer.cents, "waiting": True}
    found = tx.all(select(Payment).filter_by(**alike, repeat=None).order_by(col(Payment.day)))
    return [line for line in found if manual_matching.unmatched_cents(tx, line) == line.cents]


def _pay_with(tx: Transaction, row: Row, payment_id: UUID) -> None:
    undone = select(Transfer).where(Transfer.status != Progress.PAID)
    for earlier in tx.all(undone.filter_by(payment_id=payment_id)):
        earlier.payment_id = None
    row.transfer.payment_id = payment_id
    text = stored("Pay-out for %(text)s", text=row.transfer.reference)
    company_id, cents = row.account.company_id, row.transfer.cents
    manual_matching.book_on(tx, payment_id, Account.IN_TRANSIT, text, company_id, cents=cents)


def confirm(tx: Transaction, transfer_id: int, given: Debit) -> Transfer:
    """Match a transfer with a statement's line that has lost its reference."""
    row = _for_desk(tx, transfer_id)
    if given.payment_id not in [line.id for line in possible_debits(tx, row.transfer)]:
        raise Refusal(_("Choose a waiting line of the same amount."), field="payment_id")
    _pay_with(tx, row, given.payment_id)
    return row.transfer


def _targets(tx: Transaction, line: Payment) -> Iterator[Target]:
    if line.currency is Currency.MKD:
        for row in _with_bank(tx, Transfer.cents <= -manual_matching.unmatched_cents(tx, line)):
            label = f"{row.transfer.reference}, {row.member}, {money(row.transfer.cents)} MKD"
            yield Target(str(row.transfer.id), label)


def _take(tx: Transaction, line: Payment, key: str, cents: int) -> None:
    """A transfer takes exactly its amount. The rest of the line goes on waiting."""
    row = _for_desk(tx, int(key))
    if cents < row.transfer.cents:
        message = _("The transfer is for %(amount)s MKD.", amount=money(row.transfer.cents))
        raise Refusal(message, rule=RULE, field="amount")
    _pay_with(tx, row, line.id)


DESTINATION = Destination(MEMO, "transfer", N_("Transfer of a payment file"), _targets, _take)


def _named_in(tx: Transaction, text: str) -> list[Row]:
    found = _REFERENCE.search(text)
    return _with_bank(tx, Transfer.id == int(found["number"])) if found else []


def _creditor(tx: Transaction, reference: str, line: matching.Arrival) -> UUID | None:
    fitting = (row for row in _named_in(tx, reference) if row.transfer.cents == -line.cents)
    return next((row.account.company_id for row in fitting), None)


CLAIM = matching.Claim(MEMO, Currency.MKD, Account.IN_TRANSIT, _REFERENCE, _creditor, once=True)


def _debited(tx: Transaction, row: Row, line: Payment) -> None:
    if row.transfer.status is Progress.VOID:
        raise Conflict(_("The line's transfer is recorded as not made."), rule=RULE)
    row.transfer.payment_id = line.id
    _advance(row, Progress.PAID)
    if row.withdrawal:
        amount = money(row.transfer.cents)
        subject = Text("%(amount)s MKD of your deposit are paid back", amount=amount)
        notifying.tell(
            tx,
            row.account.company_id,
            holdings.PATH,
            EventKind.COLLATERAL_DEPOSIT_REPAID.of(row.withdrawal.id),
            subject,
            mail_to=FUND,
        )


def _debit_undone(tx: Transaction, row: Row, line: Payment) -> None:
    """The desk decides what became of the transfer, unless a later part is in a file already."""
    later = Transfer.claim_id == row.transfer.claim_id, Transfer.status == Progress.ORDERED
    if not (row.claim and rows(tx, *later)):
        _advance(row, Progress.ORDERED)
    elif line.reversed_by_id:
        reason = tx.get(Payment, line.reversed_by_id).text or line.text
        _fail(tx, row, Failure.model_construct(reason=reason, never_sent=False))
    else:
        give_back(tx, [row])


@matching.claimed.connect
def _follow_statement(tx: Transaction, legs: Sequence[Leg], **_more: Any) -> None:
    for leg in legs:
        if leg.account is not Account.IN_TRANSIT:
            continue
        line = tx.get(Payment, leg.payment_id)
        own = Transfer.payment_id == line.id, BankAccount.company_id == leg.company_id
        if leg.cents < 0:
            for row in rows(tx, *own, Transfer.status == Progress.PAID):
                _debit_undone(tx, row, line)
        elif found := rows(tx, *own, Transfer.status != Progress.PAID) or _named_in(tx, line.text):
            for row in found:
                _debited(tx, row, line)
        else:
            raise Conflict(_("The line's transfer is recorded as not made."), rule=RULE)
