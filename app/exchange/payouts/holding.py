"""Why money that is owed to a member, or that it has asked back, is not paid now."""

from dataclasses import dataclass
from typing import Self
from uuid import UUID

from app.core.i18n import N_, Labelled
from app.exchange.payouts import accounts
from app.exchange.payouts.models import Approval, BankAccount
from app.exchange.settlement import nettings
from app.runtime.transaction import Transaction


class Hold(Labelled):
    NOT_DUE = "not-due", N_("Not due yet"), "plain"
    IN_ARREARS = "in-arrears", N_("Held for set-off"), "bad"
    NO_ACCOUNT = "no-account", N_("No approved bank account"), "bad"
    ACCOUNT_REFUSED = "account-refused", N_("The bank account has to be checked"), "bad"
    NO_ADDRESS = "no-address", N_("A transfer abroad needs the member's address"), "bad"
    IN_A_FILE = "in-a-file", N_("An earlier part is on its way"), "wait"
    SHORTFALL = "shortfall", N_("The money has not come in"), "bad"
    UNCOVERED = "uncovered", N_("Kept as cover for the member's debts"), "bad"
    BOOK_CLOSING = "book-closing", N_("Waits until the day-ahead book has closed"), "wait"


@dataclass(frozen=True, slots=True)
class Payees:
    in_arrears: set[UUID]  # their money is kept for set-off (CLR 18)
    accounts: dict[UUID, BankAccount]

    @classmethod
    def now(cls, tx: Transaction) -> Self:
        approved = {each.company_id: each for each in accounts.of_all(tx, Approval.APPROVED)}
        return cls({netting.company_id for netting in nettings.late(tx)}, approved)

    def hold(self, company_id: UUID) -> Hold | None:
        """Why this member is paid nothing at all."""
        if company_id in self.in_arrears:
            return Hold.IN_ARREARS
        if company_id not in self.accounts:
            return Hold.NO_ACCOUNT
        if (account := self.accounts[company_id]).refusal:
            return Hold.ACCOUNT_REFUSED
        return Hold.NO_ADDRESS if account.is_abroad and not account.address else None
