"""Payment files (CLR 18): prepared by one person, approved by another, confirmed by the statement.

Preparing a file moves each claim to `Account.IN_TRANSIT`, so no other file can take it.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlalchemy import ColumnElement
from sqlmodel import col, func, select

from app.billing import clearance, debts, keepers, ledger, matching
from app.billing.ledger import Entry, Leg
from app.billing.models import Account, Currency, Invoice, Payment
from app.billing.terms import ISSUERS
from app.core.i18n import N_, Text, _
from app.core.market_time import local
from app.core.refusal import Conflict, Refusal
from app.core.stored_texts import stored
from app.formats.bank import pain
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.files import Download
from app.runtime.inputs import Input
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.settlement import wording
from app.settlement.market import calendar
from app.settlement.payouts import accounts, approvals, claims
from app.settlement.payouts.approvals import RULE
from app.settlement.payouts.claims import Hold, Owed
from app.settlement.payouts.models import Approval, BankAccount, PaymentFile, Progress, Transfer
from app.settlement.rights import CLEAR, FUND
from app.settlement.rules import SETTLEMENT
from app.settlement.wording import money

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


def listing() -> Listing[PaymentFile]:
    return Listing(select(PaymentFile), [col(PaymentFile.number)], descending=True)


def unconfirmed(tx: Transaction) -> Sequence[PaymentFile]:
    """Files that wait for approval, or for the statement that shows their transfers."""
    ordered = select(Transfer.file_id).filter_by(status=Progress.ORDERED)
    query = select(PaymentFile).where(col(PaymentFile.id).in_(ordered))
    return tx.all(query.order_by(col(PaymentFile.number)))


def _lock(tx: Transaction) -> None:
    tx.actor.require(CLEAR)
    keepers.lock(tx, MEMO)


def _record(tx: Transaction, file: PaymentFile, action: str, **more: object) -> None:
    archive.record(tx, MEMO, f"payment_file.{action}", file.path, None, number=file.number, **more)


def _book(tx: Transaction, own: Sequence[Row], sign: int, key: str) -> None:
    entries = (
        Entry(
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


def _tell_of_shortfall(tx: Transaction, owed: Owed) -> None:
    subject = Text("Your claim %(number)s is paid in part", number=owed.document.number)
    text = Text(
        "Not all the money for it has come in. Every creditor of that day gets the same share. "
        "%(amount)s MKD stay owed to you, and follow as the money comes.",
        amount=money(owed.held_cents),
    )
    wording.tell(tx, owed.document.company_id, owed.document.path, subject, text, mail_to=FUND)


def prepare(tx: Transaction) -> PaymentFile:
    """A file of all that is due and has come in."""
    _lock(tx)
    if not (due := [each for each in claims.owed(tx) if each.payable_cents]):
        raise Conflict(_("Nothing can be paid out now."), rule=RULE)
    number = (tx.first(select(func.max(PaymentFile.number))) or 0) + 1
    cents = sum(each.payable_cents for each in due)
    file = tx.add(PaymentFile(number=number, cents=cents, **approvals.maker(tx)))
    paid_to = {each.company_id: each.id for each in accounts.of_all(tx, Approval.APPROVED)}
    for each in due:
        tx.session.add(
            Transfer(
                file_id=file.id,
                claim_id=each.document.id,
                account_id=paid_to[each.document.company_id],
                cents=each.payable_cents,
            )
        )
        if each.hold is Hold.SHORTFALL:
            _tell_of_shortfall(tx, each)
    _book(tx, rows(tx, Transfer.file_id == file.id), 1, "transfer")
    _record(tx, file, "prepared", cents=cents)
    return file


def _order(tx: Transaction, file: PaymentFile, own: Sequence[Row]) -> pain.Order:
    issuer = ISSUERS[MEMO].in_force(tx)
    if not (issuer.name and issuer.mkd_account):
        raise Conflict(_("Enter MEMO's name and its account for MKD in the settings."), rule=RULE)
    transfers = [
        pain.CreditTransfer(
            row.transfer.reference,
            row.transfer.cents,
            pain.Holder(row.member, row.account.iban, row.account.bic),
            # With a hyphen, the statement's line would settle the claim itself a second time.
            f"{row.transfer.reference} {row.claim.number.replace('-', '/')}",
        )
        for row in own
    ]
    debtor = pain.Holder(issuer.name, issuer.mkd_account, issuer.bic)
    day = calendar.working_days(tx).on_or_after(tx.today)
    return pain.Order(file.reference, local(tx.now), day, Currency.MKD, debtor, transfers)


def approve(tx: Transaction, file_id: UUID) -> PaymentFile:
    """Only now is there a file to send."""
    _lock(tx)
    file, own = tx.get(PaymentFile, file_id), rows(tx, Transfer.file_id == file_id)
    approvals.require_decidable(tx, file, Approval.APPROVED)
    if claims.is_overdrawn(tx, [row.claim.id for row in own]):
        message = _("A pay-in has been taken back. Reject this file, and prepare another.")
        raise Conflict(message, rule="CLR 11/counterparty")
    unpaired = select(Payment.id).filter_by(
        books=MEMO, currency=Currency.MKD, reversal=True, waiting=True
    )
    if tx.first(unpaired.where(Payment.cents < 0)):
        message = _("The bank has reversed a payment, and its line waits. Clear that line first.")
        raise Conflict(message, rule="CLR 11/counterparty")
    late = claims.in_arrears(tx)
    for row in own:
        if row.claim.company_id in late:
            message = _(
                "%(company)s is now late with a payment. Import the statement that shows it, "
                "or reject this file and prepare another.",
                company=row.member,
            )
            raise Conflict(message, rule="CLR 18/default")
        if row.account.status is not Approval.APPROVED:
            message = _(
                "The account of %(company)s has changed. Reject this file, and prepare another.",
                company=row.member,
            )
            raise Conflict(message, rule=RULE)
    xml = pain.write(_order(tx, file, own), SETTLEMENT.in_force(tx).file_version)
    approvals.decide(tx, file, Approval.APPROVED)
    file.xml = xml.decode()
    _record(tx, file, "approved")
    return file


def _give_back(tx: Transaction, own: Sequence[Row]) -> None:
    for row in own:
        row.transfer.status = Progress.VOID
    _book(tx, own, -1, "transfer-void")


def reject(tx: Transaction, file_id: UUID, reason: str) -> PaymentFile:
    _lock(tx)
    file = tx.get(PaymentFile, file_id)
    approvals.decide(tx, file, Approval.REJECTED, reason)
    _give_back(tx, rows(tx, Transfer.file_id == file_id))
    _record(tx, file, "rejected", reason=reason)
    return file


def is_spoilt(tx: Transaction, file: PaymentFile) -> bool:
    """Whether it orders a claim that is open again, and the bank may not have had it yet."""
    states = set(tx.all(select(Transfer.status).filter_by(file_id=file.id)))
    return Progress.VOID in states and Progress.PAID not in states


def download(tx: Transaction, file_id: UUID) -> Download:
    tx.actor.require(CLEAR)
    file = tx.get(PaymentFile, file_id)
    if file.xml is None:
        raise Conflict(_("The file is written once a second person has approved it."), rule=RULE)
    if is_spoilt(tx, file):
        message = _(
            "A transfer of this file is recorded as not made, so sending the file could pay it "
            "twice. If the bank never had the file, record its other transfers as not made too."
        )
        raise Conflict(message, rule=RULE)
    return Download(file.xml.encode(), f"{file.reference}.xml", "application/xml")


def _with_bank(tx: Transaction, transfer_id: int) -> Row | None:
    approved = select(PaymentFile.id).filter_by(status=Approval.APPROVED)
    own = Transfer.id == transfer_id, Transfer.status == Progress.ORDERED
    return next(iter(rows(tx, *own, col(Transfer.file_id).in_(approved))), None)


def _for_desk(tx: Transaction, transfer_id: int) -> Row:
    _lock(tx)
    if row := _with_bank(tx, tx.get(Transfer, transfer_id).id):
        return row
    raise Conflict(_("This transfer is not with the bank."), rule=RULE)


def void(tx: Transaction, transfer_id: int, reason: str) -> Transfer:
    """The bank has refused or returned it. Its claim can go into another file."""
    row = _for_desk(tx, transfer_id)
    _give_back(tx, [row])
    file = tx.get(PaymentFile, row.transfer.file_id)
    _record(tx, file, "transfer_voided", transfer=row.transfer.reference, reason=reason)
    return row.transfer


def possible_debits(tx: Transaction, transfer: Transfer) -> Sequence[Payment]:
    alike = {"books": MEMO, "currency": Currency.MKD, "cents": -transfer.cents, "waiting": True}
    found = tx.all(select(Payment).filter_by(**alike).order_by(col(Payment.day)))
    return [line for line in found if clearance.unmatched_cents(tx, line) == line.cents]


def confirm(tx: Transaction, transfer_id: int, given: Debit) -> Transfer:
    """For a statement's line that has lost the transfer's reference."""
    transfer, claim, _account = _for_desk(tx, transfer_id)
    if given.payment_id not in [line.id for line in possible_debits(tx, transfer)]:
        raise Refusal(_("Choose a waiting line of the same amount."), field="payment_id")
    for earlier in tx.all(select(Transfer).filter_by(payment_id=given.payment_id)):
        earlier.payment_id = None
    transfer.payment_id = given.payment_id
    text = stored("Pay-out for %(text)s", text=transfer.reference)
    clearance.book_on(tx, given.payment_id, Account.IN_TRANSIT, text, claim.company_id)
    return transfer


def _named_in(tx: Transaction, text: str) -> Row | None:
    found = _REFERENCE.search(text)
    return _with_bank(tx, int(found[1])) if found else None


def _creditor(tx: Transaction, reference: str, cents: int) -> UUID | None:
    row = _named_in(tx, reference)
    return row.claim.company_id if row and row.transfer.cents == -cents else None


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
            _give_back(tx, rows(tx, Transfer.id == transfer.id))  # a later part is in a file
        else:
            transfer.status = Progress.ORDERED
