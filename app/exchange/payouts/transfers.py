"""A payment file's transfers, from their booking to the statement that shows them (CLR 18)."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import debts, ledger, manual_matching, matching, operator_books
from app.billing.ledger import JournalEntry, Leg
from app.billing.models import Account, Currency, Invoice, Payment
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.exchange.payouts.approvals import RULE
from app.exchange.payouts.models import Approval, BankAccount, PaymentFile, Progress, Transfer
from app.exchange.permissions import SETTLE
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
_REFERENCE = re.compile(r"\bPAY[- ]?([0-9]{6,12})\b", re.IGNORECASE)


class Row(NamedTuple):
    transfer: Transfer
    claim: Invoice
    account: BankAccount

    @property
    def member(self) -> str:
        return str(self.claim.customer["name"])


class Debit(Input):
    payment_id: UUID = Field(title=N_("Line of the statement"))


def rows(tx: Transaction, *conditions: ColumnElement[bool] | bool) -> list[Row]:
    query = select(Transfer, Invoice, BankAccount).select_from(Transfer).join(Invoice)
    query = query.join(BankAccount, col(BankAccount.id) == Transfer.account_id).where(*conditions)
    return [Row(*row) for row in tx.rows(query.order_by(col(Transfer.id)))]


def lock(tx: Transaction) -> None:
    tx.actor.require(SETTLE)
    operator_books.lock(tx, MEMO)


def record(tx: Transaction, file: PaymentFile, action: str, **more: object) -> None:
    archive.record(tx, MEMO, f"payment-file.{action}", file.path, None, number=file.number, **more)


def _book(tx: Transaction, own: Sequence[Row], sign: int, key: str) -> None:
    entries = (
        JournalEntry(
            f"{key}/{transfer.id}",
            tx.today,
            Currency.MKD,
            stored("Transfer %(number)s is ordered", number=transfer.reference)
            if sign > 0
            else stored("Transfer %(number)s is not made", number=transfer.reference),
            [
                debts.leg(claim, sign * transfer.cents),
                Leg(Account.IN_TRANSIT, -sign * transfer.cents, claim.company_id),
            ],
        )
        for transfer, claim, _account in own
    )
    ledger.post_new(tx, MEMO, entries)
    debts.announce(tx, [row.claim for row in own])


def order(tx: Transaction, own: Sequence[Row]) -> None:
    _book(tx, own, 1, "transfer")


def give_back(tx: Transaction, own: Sequence[Row]) -> None:
    for row in own:
        row.transfer.status = Progress.VOID
    _book(tx, own, -1, "transfer-void")


def _with_bank(tx: Transaction, transfer_id: int) -> Row | None:
    approved = select(PaymentFile.id).filter_by(status=Approval.APPROVED)
    own = Transfer.id == transfer_id, Transfer.status == Progress.ORDERED
    return next(iter(rows(tx, *own, col(Transfer.file_id).in_(approved))), None)


def _for_desk(tx: Transaction, transfer_id: int) -> Row:
    lock(tx)
    if row := _with_bank(tx, tx.get(Transfer, transfer_id).id):
        return row
    raise Conflict(_("This transfer is not with the bank."), rule=RULE)


def void(tx: Transaction, transfer_id: int, reason: str) -> Transfer:
    """The bank has refused or returned it. Its claim can go into another file."""
    row = _for_desk(tx, transfer_id)
    give_back(tx, [row])
    file = tx.get(PaymentFile, row.transfer.file_id)
    record(tx, file, "transfer-voided", transfer=row.transfer.reference, reason=reason)
    return row.transfer


def possible_debits(tx: Transaction, transfer: Transfer) -> Sequence[Payment]:
    alike = {"books": MEMO, "currency": Currency.MKD, "cents": -transfer.cents, "waiting": True}
    found = tx.all(select(Payment).filter_by(**alike).order_by(col(Payment.day)))
    return [line for line in found if manual_matching.unmatched_cents(tx, line) == line.cents]


def confirm(tx: Transaction, transfer_id: int, given: Debit) -> Transfer:
    """For a statement's line that has lost the transfer's reference."""
    transfer, claim, _account = _for_desk(tx, transfer_id)
    if given.payment_id not in [line.id for line in possible_debits(tx, transfer)]:
        raise Refusal(_("Choose a waiting line of the same amount."), field="payment_id")
    for earlier in tx.all(select(Transfer).filter_by(payment_id=given.payment_id)):
        earlier.payment_id = None
    transfer.payment_id = given.payment_id
    text = stored("Pay-out for %(text)s", text=transfer.reference)
    manual_matching.book_on(tx, given.payment_id, Account.IN_TRANSIT, text, claim.company_id)
    return transfer


def _named_in(tx: Transaction, text: str) -> Row | None:
    found = _REFERENCE.search(text)
    return _with_bank(tx, int(found[1])) if found else None


def _creditor(tx: Transaction, reference: str, line: matching.Arrival) -> UUID | None:
    row = _named_in(tx, reference)
    return row.claim.company_id if row and row.transfer.cents == -line.cents else None


CLAIM = matching.Claim(MEMO, Currency.MKD, Account.IN_TRANSIT, _REFERENCE, _creditor, once=True)


@matching.claimed.connect
def _follow_statement(tx: Transaction, legs: Sequence[Leg], **_more: Any) -> None:
    for leg in legs:
        if leg.account is not Account.IN_TRANSIT:
            continue
        transfer = tx.first(select(Transfer).filter_by(payment_id=leg.payment_id))
        if not transfer and (row := _named_in(tx, tx.get(Payment, leg.payment_id).text)):
            transfer = row.transfer
        if transfer is None or transfer.status is Progress.VOID:
            raise Conflict(_("The line's transfer is recorded as not made."), rule=RULE)
        transfer.payment_id = leg.payment_id
        if leg.cents > 0:
            transfer.status = Progress.PAID
        elif rows(tx, Transfer.claim_id == transfer.claim_id, Transfer.status == Progress.ORDERED):
            give_back(tx, rows(tx, Transfer.id == transfer.id))  # a later part is in a file
        else:
            transfer.status = Progress.ORDERED
