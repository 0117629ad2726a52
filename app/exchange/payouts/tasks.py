"""Withdrawals, bank accounts and claims kept as cover, in the work lists."""

from collections.abc import Iterator

from sqlmodel import col, select

from app.core.i18n import _
from app.exchange.collateral import formula, holdings, withdrawals
from app.exchange.membership import members
from app.exchange.notifying import money
from app.exchange.payouts import addresses, approvals, claims, repayments
from app.exchange.payouts.accounts import ACCOUNTS_PATH
from app.exchange.payouts.holding import Hold
from app.exchange.payouts.models import IN_USE, Approval, BankAccount
from app.exchange.settlement.models import IS_OPEN, PATH, Netting
from app.participants.models import Company
from app.runtime.transaction import Transaction
from app.runtime.work import Task

_ACCOUNTS = (
    select(BankAccount, Company)
    .join(Company, col(Company.id) == BankAccount.company_id)
    .where(col(BankAccount.status).in_(IN_USE))
    .order_by(col(BankAccount.made_at))
)


def for_desk(tx: Transaction) -> Iterator[Task]:
    for each in repayments.waiting(tx):
        if each.hold in (None, Hold.BOOK_CLOSING):
            title = _("Put the withdrawal of %(company)s in a payment file", company=each.member)
        else:
            title = _("The withdrawal of %(company)s cannot be paid", company=each.member)
        yield Task(title, f"{PATH}/payment-files#withdrawals", rule=withdrawals.RULE)
    for account, company in tx.rows(_ACCOUNTS):
        name = company.name
        if account.status is Approval.APPROVED and account.is_abroad and not account.address:
            title = _("Get the address of %(company)s, which is paid abroad", company=name)
            link = f"{ACCOUNTS_PATH}/address?member={company.id}"
            yield Task(title, link, rule=approvals.RULE)
        if account.status is Approval.WAITING:
            yield Task(_("Check the new bank account of %(company)s", company=name), ACCOUNTS_PATH)
        elif account.refusal:
            title = _("Check the account of %(company)s: the bank refused a transfer", company=name)
            yield Task(title, ACCOUNTS_PATH, rule=approvals.RULE)


def for_finance(tx: Transaction) -> Iterator[Task]:
    company_id = tx.actor.company
    if not members.lookup(tx, company_id):
        return
    given = tx.rows(_ACCOUNTS.where(BankAccount.company_id == company_id))
    if not given:
        yield Task(_("Enter the bank account to which MEMO pays you"), ACCOUNTS_PATH)
    if any(addresses.is_wanted(account, company.country) for account, company in given):
        title = _("Enter your address as banks need it for transfers to you")
        yield Task(title, f"{ACCOUNTS_PATH}/address", rule=approvals.RULE)
    if any(account.status is Approval.APPROVED and account.refusal for account, _company in given):
        title = _("Check your bank account: the bank refused a transfer to it")
        yield Task(title, ACCOUNTS_PATH, rule=approvals.RULE)
    due = IS_OPEN, Netting.open_cents < 0, Netting.due_at <= tx.now
    if tx.first(select(Netting.id).filter_by(company_id=company_id).where(*due)):
        owed = (each for each in claims.owed(tx) if each.document.company_id == company_id)
        if cents := sum(each.kept_cents for each in owed):
            title = _(
                "Add collateral or pay your debts: %(amount)s MKD of your claims are kept as cover",
                amount=money(cents),
            )
            yield Task(title, holdings.PATH, rule=formula.RULE)
