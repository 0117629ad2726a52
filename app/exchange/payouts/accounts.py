"""A member's bank account. It counts once a second person, at the desk, has approved it."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from pydantic import Field, field_validator
from sqlmodel import col, select
from stdnum import iban

from app.billing import operator_books
from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict
from app.exchange import notifying
from app.exchange.membership import members
from app.exchange.payouts import approvals
from app.exchange.payouts.models import Approval, BankAccount
from app.exchange.permissions import FUND, SETTLE
from app.exchange.settlement.models import PATH
from app.formats.bank.pain import is_bic
from app.participants.event_kinds import EventKind
from app.participants.models import Company
from app.runtime import lookups
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Line
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

ACCOUNTS_PATH = f"{PATH}/bank-accounts"


class NewAccount(Input):
    iban: Line = Field(
        title=N_("Account"), description=N_("An IBAN, or the 15 digits of a Macedonian account.")
    )
    bic: Line | None = Field(default=None, title=N_("BIC"))

    @field_validator("iban")
    @classmethod
    def _is_iban(cls, text: str) -> str:
        number = re.sub(r"[\s.–-]", "", text.upper()).removeprefix("IBAN")
        if re.fullmatch(r"[0-9]{15}", number):
            number = f"MK07{number}"  # what the check digits always are, if the number's own hold
        if not (number.isascii() and iban.is_valid(number)):
            raise ValueError(_("This is no valid account number. Check each digit."))
        return number

    @field_validator("bic")
    @classmethod
    def _is_bic(cls, text: str | None) -> str | None:
        if text and not is_bic(text := text.replace(" ", "").upper()):
            raise ValueError(_("A BIC has 8 or 11 letters and digits."))
        return text


class MembersAccount(NewAccount):
    company_id: UUID = Field(title=N_("Member"))


def _with_status(tx: Transaction, company_id: UUID, status: Approval) -> BankAccount | None:
    return tx.first(select(BankAccount).filter_by(company_id=company_id, status=status))


def current(tx: Transaction, company_id: UUID) -> BankAccount | None:
    return _with_status(tx, company_id, Approval.APPROVED)


@lookups.shared
def of_all(tx: Transaction, status: Approval) -> Sequence[BankAccount]:
    return tx.all(select(BankAccount).filter_by(status=status).order_by(col(BankAccount.made_at)))


class Listed(NamedTuple):
    account: BankAccount
    member: str


def listing(tx: Transaction) -> Listing[Listed]:
    query = select(BankAccount, Company.name).join(
        Company, col(Company.id) == BankAccount.company_id
    )
    if not tx.actor.may(SETTLE):
        query = query.where(BankAccount.company_id == tx.actor.company)
    order, searched = [col(BankAccount.made_at), col(BankAccount.id)], [col(Company.name)]
    return Listing(query, order, True, searched, Listed)


def _tell(
    tx: Transaction, account: BankAccount, event: EventKind, subject: Text, *more: Text
) -> None:
    """Tell all the member's people, so that a change of its account cannot pass unseen."""
    facts = {"iban": account.iban, "status": account.status, "reason": account.reason}
    notifying.record(tx, account.company_id, "bank-account.changed", **facts)
    notifying.tell(tx, account.company_id, ACCOUNTS_PATH, event.of(account.id), subject, *more)


def ask(tx: Transaction, given: NewAccount, company_id: UUID | None = None) -> BankAccount:
    """Enter a new account: the member does, or the desk on the member's written word."""
    company_id = members.for_change(tx, FUND | SETTLE, company_id).company_id
    if _with_status(tx, company_id, Approval.WAITING):
        raise Conflict(_("Another change waits for MEMO's decision."), rule=approvals.RULE)
    before = current(tx, company_id)
    account = BankAccount(
        company_id=company_id,
        iban=given.iban,
        bic=given.bic,
        address=before.address if before else None,
        **approvals.maker(tx),
    )
    tx.add(account)
    text = Text(
        "%(name)s has asked that you be paid to %(account)s. If that is wrong, tell MEMO at once.",
        name=tx.actor.name,
        account=account.iban,
    )
    _tell(
        tx,
        account,
        EventKind.BANK_ACCOUNT_REQUESTED,
        Text("A change of your bank account is asked for"),
        text,
    )
    return account


def _for_desk(tx: Transaction, account_id: UUID) -> BankAccount:
    tx.actor.require(SETTLE)
    account = tx.get(BankAccount, account_id)
    members.for_change(tx, SETTLE, account.company_id)
    operator_books.lock(tx, Organisation.MEMO)  # no payment file is made or approved meanwhile
    return account


def approve(tx: Transaction, account_id: UUID) -> BankAccount:
    account = _for_desk(tx, account_id)
    approvals.require_decidable(tx, account, Approval.APPROVED)
    if before := current(tx, account.company_id):
        before.status = Approval.REPLACED
        tx.session.flush()
    approvals.decide(tx, account, Approval.APPROVED)
    _tell(
        tx,
        account,
        EventKind.BANK_ACCOUNT_APPROVED,
        Text("From now on you are paid to %(account)s", account=account.iban),
    )
    return account


def reject(tx: Transaction, account_id: UUID, reason: str) -> BankAccount:
    account = _for_desk(tx, account_id)
    approvals.decide(tx, account, Approval.REJECTED, reason)
    why = Text("Reason: %(reason)s", reason=reason)
    _tell(
        tx,
        account,
        EventKind.BANK_ACCOUNT_REJECTED,
        Text("The change of your bank account is rejected"),
        why,
    )
    return account


def confirm(tx: Transaction, account_id: UUID, reason: str) -> BankAccount:
    """Record that an account to which the bank refused a transfer can be paid to after all."""
    account = _for_desk(tx, account_id)
    if account.status is not Approval.APPROVED or not account.refusal:
        raise Conflict(_("This account does not wait for a check."), rule=approvals.RULE)
    account.refusal = None
    subject = Text(
        "Your account %(account)s is checked, and is paid to again", account=account.iban
    )
    _tell(
        tx,
        account,
        EventKind.BANK_ACCOUNT_CONFIRMED,
        subject,
        Text("Reason: %(reason)s", reason=reason),
    )
    return account
