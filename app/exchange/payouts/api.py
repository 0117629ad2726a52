from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.exchange.collateral.api import Amounts
from app.exchange.payouts import accounts, addresses, payment_files, repayments, transfers
from app.exchange.payouts.claims import Owed
from app.exchange.payouts.holding import Hold
from app.exchange.payouts.models import Approval, PaymentFile, Progress, Transfer
from app.exchange.permissions import FUND, READ_MONEY, SETTLE
from app.exchange.settlement.models import PATH
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import XmlFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Time, paged

api = Api("clearing_payouts", PATH, Organisation.MEMO)

FILE = "/payment-files/<uuid:file_id>"
TRANSFER = "/transfers/<int:transfer_id>"


class OwedOut(Amounts):
    company_id: UUID
    reference: str
    due_at: Time
    amount_mkd: Decimal
    payable_mkd: Decimal
    hold: Hold | None = Field(description="Why not all of it is payable now.")


class RepaymentOut(Amounts):
    id: UUID
    company_id: UUID
    reference: str
    amount_mkd: Decimal
    hold: Hold | None = Field(description="Why it cannot go into a payment file now.")


class CheckedOut(Amounts):
    id: UUID
    status: Approval
    made_at: Time
    made_by: str
    decided_at: Time | None
    decided_by: str | None
    reason: str | None


class PayeeAddressOut(Amounts):
    street: str
    number: str | None
    postcode: str | None
    town: str
    country: str


class BankAccountOut(CheckedOut):
    company_id: UUID
    iban: str
    bic: str | None
    address: PayeeAddressOut | None = Field(description="A transfer abroad waits for it.")
    refusal: str | None = Field(description="Why the bank refused a transfer, until it is checked.")


class PaymentFileOut(CheckedOut):
    reference: str
    amount_mkd: Decimal
    sent_at: Time | None
    sent_by: str | None


class CreditTransferOut(Amounts):
    id: int
    reference: str
    claim: str = Field(description="The number of the claim, or of the withdrawal.")
    withdrawal_id: UUID | None
    company_id: UUID
    iban: str
    amount_mkd: Decimal
    status: Progress


class PaymentFileDetailOut(PaymentFileOut):
    transfers: list[CreditTransferOut]


def owed_out(owed: Owed) -> OwedOut:
    return OwedOut.of(owed, company_id=owed.document.company_id, reference=owed.document.number)


def _file(tx: Transaction, file_id: UUID) -> PaymentFileDetailOut:
    own = [
        CreditTransferOut.of(
            row.transfer, claim=row.number, company_id=row.account.company_id, iban=row.account.iban
        )
        for row in transfers.rows(tx, Transfer.file_id == file_id)
    ]
    return PaymentFileDetailOut.of(tx.get(PaymentFile, file_id), transfers=own)


@api.on("GET", "/bank-accounts", READ_MONEY)
def account_list(tx: Transaction, query: Paging) -> Items[BankAccountOut]:
    """Members' bank accounts and the changes asked for, latest first.

    A member gets only its own.
    """
    return paged(tx, accounts.listing(tx), query, lambda row: BankAccountOut.of(row.account))


@api.on("POST", "/bank-accounts", FUND, 201)
def ask(tx: Transaction, body: accounts.NewAccount) -> BankAccountOut:
    """Ask to be paid to another account. MEMO's clearing desk has to approve it.

    Only one change can wait at a time: a second is refused with 409. The new account takes over the
    address of the present one.
    """
    return BankAccountOut.of(accounts.ask(tx, body))


@api.on("POST", "/members/<uuid:company_id>/bank-accounts", SETTLE, 201)
def enter(tx: Transaction, company_id: UUID, body: accounts.NewAccount) -> BankAccountOut:
    """Enter an account that a member has given in writing. A second person approves it."""
    return BankAccountOut.of(accounts.ask(tx, body, company_id))


@api.on("PUT", "/bank-accounts/address", FUND)
def give_address(tx: Transaction, body: addresses.PayeeAddress) -> None:
    """Give the address that goes with transfers to you. A foreign member needs one.

    It replaces the earlier address at once, without MEMO's approval. 409 until a bank account is
    entered.
    """
    addresses.give(tx, body)


@api.on("PUT", "/members/<uuid:company_id>/bank-accounts/address", SETTLE)
def enter_address(tx: Transaction, company_id: UUID, body: addresses.PayeeAddress) -> None:
    """Enter the address that a member has given for transfers to it."""
    addresses.give(tx, body, company_id)


@api.on("POST", "/bank-accounts/<uuid:account_id>/approve", SETTLE)
def approve_account(tx: Transaction, account_id: UUID) -> BankAccountOut:
    """Approve an account, with a credential created by a second person at the desk."""
    return BankAccountOut.of(accounts.approve(tx, account_id))


@api.on("POST", "/bank-accounts/<uuid:account_id>/reject", SETTLE)
def reject_account(tx: Transaction, account_id: UUID, body: Reason) -> BankAccountOut:
    """Reject a change of a bank account."""
    return BankAccountOut.of(accounts.reject(tx, account_id, body.reason))


@api.on("POST", "/bank-accounts/<uuid:account_id>/confirm", SETTLE)
def confirm_account(tx: Transaction, account_id: UUID, body: Reason) -> BankAccountOut:
    """Record that an account to which the bank refused a transfer can be paid to after all."""
    return BankAccountOut.of(accounts.confirm(tx, account_id, body.reason))


@api.on("GET", "/withdrawals", SETTLE)
def repayment_list(tx: Transaction) -> Items[RepaymentOut]:
    """Accepted withdrawals of cash that are in no payment file yet, oldest first."""
    waiting = repayments.waiting(tx)
    return Items(items=[RepaymentOut.of(each.withdrawal, hold=each.hold) for each in waiting])


@api.on("GET", "/payment-files", SETTLE)
def file_list(tx: Transaction, query: Paging) -> Items[PaymentFileOut]:
    """Payment files, latest first."""
    return paged(tx, payment_files.listing(), query, PaymentFileOut.of)


@api.on("POST", "/payment-files", SETTLE, 201)
def prepare(tx: Transaction) -> PaymentFileDetailOut:
    """Prepare a file of all that can be paid out now. A second person approves it."""
    return _file(tx, payment_files.prepare(tx).id)


@api.on("GET", FILE, SETTLE)
def file(tx: Transaction, file_id: UUID) -> PaymentFileDetailOut:
    """A payment file with its transfers."""
    return _file(tx, file_id)


@api.on("GET", f"{FILE}/xml", SETTLE)
def xml(tx: Transaction, file_id: UUID) -> XmlFile:
    """An approved file, as pain.001."""
    return payment_files.download(tx, file_id)


@api.on("POST", f"{FILE}/approve", SETTLE)
def approve(tx: Transaction, file_id: UUID) -> PaymentFileDetailOut:
    """Approve a file, with a credential created by a second person at the desk."""
    return _file(tx, payment_files.approve(tx, file_id).id)


@api.on("POST", f"{FILE}/sent", SETTLE)
def record_sent(tx: Transaction, file_id: UUID) -> PaymentFileDetailOut:
    """Record that the bank has been given the file, so that nobody sends it again."""
    return _file(tx, payment_files.record_sent(tx, file_id).id)


@api.on("POST", f"{FILE}/reject", SETTLE)
def reject(tx: Transaction, file_id: UUID, body: Reason) -> PaymentFileDetailOut:
    """Reject a file that is not approved yet. Its claims are open again."""
    return _file(tx, payment_files.reject(tx, file_id, body.reason).id)


@api.on("POST", f"{TRANSFER}/void", SETTLE)
def void(tx: Transaction, transfer_id: int, body: transfers.Failure) -> PaymentFileDetailOut:
    """Record that the bank has refused or returned a transfer. Its creditor is told why."""
    return _file(tx, transfers.void(tx, transfer_id, body).file_id)


@api.on("POST", f"{TRANSFER}/confirm", SETTLE)
def confirm(tx: Transaction, transfer_id: int, body: transfers.Debit) -> PaymentFileDetailOut:
    """Say which line of a statement is this transfer."""
    return _file(tx, transfers.confirm(tx, transfer_id, body).file_id)
