from datetime import datetime
from typing import Any
from uuid import UUID

from sqlmodel import Field, SQLModel

from app.core.i18n import N_, Labelled
from app.exchange.settlement.models import PATH
from app.runtime.schema import big, check, choice, json_value, random_id, serial_id, unique_if

HOME = "MK"

_BY_TWO = "status <> 'approved' OR decided_by_id <> made_by_id"


class Approval(Labelled):
    WAITING = "waiting", N_("Waits for a second person"), "wait"
    APPROVED = "approved", N_("Approved"), "good"
    REJECTED = "rejected", N_("Rejected"), "bad"
    REPLACED = "replaced", N_("Replaced"), "plain"  # of a bank account


IN_USE = Approval.WAITING, Approval.APPROVED


class Checked(SQLModel):
    """What one person makes, and another approves."""

    id: UUID = random_id()
    status: Approval = choice(Approval, default=Approval.WAITING)
    made_at: datetime
    made_by: str
    made_by_id: UUID | None  # the person, or whoever answers for the program
    decided_at: datetime | None = None
    decided_by: str | None = None
    decided_by_id: UUID | None = None
    reason: str | None = None


class BankAccount(Checked, table=True):
    """Where a member is paid."""

    __tablename__ = "clearing_bank_account"
    __table_args__ = (
        unique_if("one_bank_account", "status = 'approved'", "company_id"),
        unique_if("one_bank_account_asked", "status = 'waiting'", "company_id"),
        check("by_two", _BY_TWO),
    )

    company_id: UUID = Field(foreign_key="exchange_member.company_id", index=True)
    iban: str
    bic: str | None
    refusal: str | None = None  # why the bank refused a transfer to it; None once it is checked
    address: dict[str, Any] | None = json_value(default=None)  # the holder's, as a `pain.Address`

    @property
    def is_abroad(self) -> bool:
        return not self.iban.startswith(HOME)


class PaymentFile(Checked, table=True):
    __tablename__ = "clearing_payment_file"
    __table_args__ = (
        check("by_two", _BY_TWO),
        check("written_once_approved", "(status = 'approved') = (xml IS NOT NULL)"),
        check("sent_once_approved", "sent_at IS NULL OR status = 'approved'"),
    )

    number: int = Field(unique=True)
    cents: int = big()
    xml: str | None = None
    sent_at: datetime | None = None  # to the bank, as the desk has recorded
    sent_by: str | None = None

    @property
    def reference(self) -> str:
        return f"MEMO-{self.number:06}"

    @property
    def path(self) -> str:
        return f"{PATH}/payment-files/{self.id}"


class Progress(Labelled):
    ORDERED = "ordered", N_("Not on a statement yet"), "wait"
    PAID = "paid", N_("Paid"), "good"
    VOID = "void", N_("Not made"), "bad"


class Transfer(SQLModel, table=True):
    """One withdrawal, or all or part of one claim, in one file. `Lock.BOOKS` guards it."""

    __tablename__ = "clearing_transfer"
    __table_args__ = (
        unique_if("one_file_a_claim", "status = 'ordered'", "claim_id"),
        unique_if("one_file_a_withdrawal", "status = 'ordered'", "withdrawal_id"),
        check("one_purpose", "(claim_id IS NULL) <> (withdrawal_id IS NULL)"),
        check("positive", "cents > 0"),
    )

    id: int = serial_id()
    file_id: UUID = Field(foreign_key="clearing_payment_file.id", index=True)
    claim_id: UUID | None = Field(default=None, foreign_key="billing_invoice.id", index=True)
    withdrawal_id: UUID | None = Field(default=None, foreign_key="clearing_withdrawal.id")
    account_id: UUID = Field(foreign_key="clearing_bank_account.id")
    cents: int = big()
    status: Progress = choice(Progress, default=Progress.ORDERED)
    payment_id: UUID | None = Field(default=None, foreign_key="billing_payment.id", index=True)

    @property
    def reference(self) -> str:
        return f"PAY-{self.id:06}"
