"""Paying the exchange's creditors while things fail: no claim may be paid twice."""

from collections import Counter

from sqlmodel import select

from app.billing.models import Invoice
from app.billing.terms import ISSUERS
from app.core.exact import from_cents
from app.exchange.membership.models import Member
from app.exchange.payouts import accounts
from app.exchange.payouts.models import Approval, PaymentFile, Progress, Transfer
from app.runtime.access import Organisation, Role
from tests.exchange.settlement.house import account_number
from tests.faults.markets import Market
from tests.faults.writers import Write
from tests.support.clients import upload

FILES = "/clearing/payment-files"


class Payouts(Market):
    """One clerk prepares a file, a second approves it, and the bank's statement shows it."""

    def __init__(self, portal):
        self.clerk, self.second = (
            portal.staff(Organisation.MEMO, Role.CLEARING_DESK) for _ in "12"
        )
        self.debited = set()
        with portal.tx() as tx:
            issuer = ISSUERS[Organisation.MEMO]
            issuer.change(tx, tx.today, issuer.in_force(tx).model_copy(update={"name": "MEMO"}))
            members = tx.all(select(Member.company_id))
        for serial, company_id in enumerate(members, 1):
            with self.clerk.tx() as tx:
                asked = accounts.ask(
                    tx, accounts.NewAccount(iban=account_number(serial)), company_id
                )
            with self.second.tx() as tx:
                accounts.approve(tx, asked.id)

    def _prepare(self):
        return Write(self.clerk, "POST", FILES, None, lambda made: [("payment file", made["id"])])

    def _approve(self, file_id):
        fact = "approved file", str(file_id)
        return Write(self.second, "POST", f"{FILES}/{file_id}/approve", None, lambda _file: [fact])

    def _debit(self, transfers, day):
        table = "date,reference,amount,currency,bank_reference\n"
        for each in transfers:
            table += f"{day},{each.reference},{from_cents(-each.cents)},MKD,out-{each.id}\n"
        facts = [("payment", f"out-{each.id}", -each.cents) for each in transfers]
        sent = {"file": upload(table)}
        return Write(self.clerk, "POST", "/books/statements", sent, lambda _answer: facts)

    def writes(self, tx, dice):
        approved = select(Transfer).join(PaymentFile).where(PaymentFile.status == Approval.APPROVED)
        if ordered := [each for each in tx.all(approved) if each.id not in self.debited]:
            self.debited.update(each.id for each in ordered)
            return [self._debit(ordered, tx.today)]
        waiting = tx.first(select(PaymentFile.id).filter_by(status=Approval.WAITING))
        return [self._approve(waiting) if waiting else self._prepare()]

    def stored(self, tx):
        for each in tx.all(select(PaymentFile)):
            yield "payment file", str(each.id)
            if each.status is Approval.APPROVED:
                yield "approved file", str(each.id)

    def findings(self, tx):
        ordered = Counter()
        for each in tx.all(select(Transfer).where(Transfer.status != Progress.VOID)):
            ordered[each.claim_id] += each.cents
            if (each.status is Progress.PAID) != (each.id in self.debited):
                yield f"the transfer {each.reference} does not agree with the bank"
        for claim_id, cents in ordered.items():
            if cents > abs((claim := tx.get(Invoice, claim_id)).total_cents):
                yield f"paid out more than is owed: {claim.number}"
        if not self.debited:
            yield "nothing was paid out"
