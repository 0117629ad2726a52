"""The exchange's invented bank, and two invented clerks who pay out what it holds."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, time

from sqlmodel import func, select
from stdnum import iban

from app.billing import debts, ledger, manual_matching, operator_books, statements
from app.billing.debts import Debt
from app.billing.manual_matching import Purpose
from app.billing.models import Account, Currency, Invoice, Payment, Statement
from app.core.i18n import N_
from app.core.market_time import at, month_start
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.cast import playing
from app.demo.members import DESK_EMAIL
from app.exchange.collateral import holdings
from app.exchange.market import calendar
from app.exchange.membership import members
from app.exchange.payouts import accounts, payment_files, transfers
from app.exchange.payouts.models import Approval, PaymentFile, Progress, Transfer
from app.exchange.permissions import SETTLE
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime.access import Organisation, Role
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
CLERK_EMAIL, DEPUTY_EMAIL = "payments@memo.example", "deputy@memo.example"
ADVANCE = 20_000_000_00  # deni, for VAT that MEMO pays before the tax office refunds it
MORNING = time(9, 50)
APPROVAL_TIME = time(14, 30)  # until then, approving the day's file is left to a person


def hire_clerks(tx: Transaction) -> None:
    cast.hire(tx, MEMO, "Goran Spasov", CLERK_EMAIL, Role.CLEARING_DESK)
    cast.hire(tx, MEMO, "Lidija Naumova", DEPUTY_EMAIL, Role.CLEARING_DESK)


def book(
    tx: Transaction,
    lines: list[BankLine],
    own_cents: int = 0,
    purpose: Purpose = Purpose.CLEARING_FUNDS,
    since: date | None = None,
) -> None:
    """Import a statement, with any transfer between MEMO's own accounts cleared by hand."""
    if own_cents:
        lines = [*lines, BankLine(tx.today, own_cents, "Own transfer", "MEMO")]
    opening = ledger.balance(tx, MEMO, Account.BANK, Currency.MKD)
    closing = opening + sum(line.cents for line in lines)
    read = BankStatement(
        "invented", "", Currency.MKD, lines, opening, closing, tx.today, opened_on=since
    )
    with playing(tx, CLERK_EMAIL):
        statements.book(tx, [read], f"Invented statement of {tx.today}")
        waiting = select(Payment.id).filter_by(books=MEMO, waiting=True, cents=own_cents)
        for line in tx.all(waiting):
            manual_matching.set_aside(
                tx, line, manual_matching.Aside(purpose=purpose, reason="Own transfer")
            )


def payment_of(debt: Debt, day: date) -> BankLine:
    return BankLine(day, debt.cents, debt.invoice.number, debt.invoice.customer["name"])


def _first_unreported(tx: Transaction) -> date:
    """Today, or the first working day without a statement: a bank works while a portal is off."""
    last = tx.first(select(func.max(Statement.last_day)).filter_by(books=MEMO))
    return min(calendar.working_days(tx).add(last, 1), tx.today) if last else tx.today


def morning(tx: Transaction, day: date, is_paid: Callable[[Debt], bool]) -> None:
    """Members pay what is due, the bank makes yesterday's transfers, and a file is prepared."""
    if day != tx.today or day not in calendar.working_days(tx):
        return
    operator_books.lock(tx, MEMO)  # so that no debt is paid in another way meanwhile
    since = _first_unreported(tx)
    due = Invoice.books == MEMO, Invoice.currency == Currency.MKD, Invoice.due_on <= day
    lines = [
        payment_of(debt, max(debt.invoice.due_on, since))
        for debt in debts.unsettled(tx, *due, Invoice.due_on > month_start(since, -1))
        if debt.cents > 0 and is_paid(debt)
    ]
    lines += [
        BankLine(day, -row.transfer.cents, row.transfer.reference, row.member)
        for row in transfers.rows(tx, Transfer.status == Progress.ORDERED)
        if tx.get(PaymentFile, row.transfer.file_id).status is Approval.APPROVED
    ]
    with suppress(LookupError, Refusal):  # a person may have removed the clerk
        book(tx, lines, holdings.drawn_but_not_moved(tx), Purpose.DEPOSIT_BANK, since)
        PREPARE.schedule(tx, day, tx.now)  # apart, since it locks the members before the books


def _prepare(tx: Transaction, _day: str) -> None:
    with suppress(LookupError, Refusal), playing(tx, CLERK_EMAIL):  # often nothing is owed
        APPROVE.schedule(tx, payment_files.prepare(tx).number, at(tx.today, APPROVAL_TIME))


def _approve(tx: Transaction, number: str) -> None:
    with suppress(LookupError, Refusal), playing(tx, DEPUTY_EMAIL):
        for file_id in tx.all(select(PaymentFile.id).filter_by(number=int(number))):
            payment_files.approve(tx, file_id)
            payment_files.record_sent(tx, file_id)


PREPARE = Job("demo.clearing-file", N_("An invented clerk prepares payments"), SETTLE, _prepare)
APPROVE = Job("demo.clearing-approval", N_("An invented clerk approves payments"), SETTLE, _approve)


def account(tx: Transaction, serial: int = 1) -> accounts.NewAccount:
    """The actor's account at a bank with the code 999, which does not exist."""
    number = f"999{members.find(tx).number:05}{serial:05}"
    digits = f"{number}{98 - int(number) * 100 % 97:02}"
    return accounts.NewAccount(iban=f"MK{iban.calc_check_digits(f'MK00{digits}')}{digits}")


def open_account(tx: Transaction) -> None:
    """The actor asks to be paid to an invented account, and the invented desk approves."""
    asked = accounts.ask(tx, account(tx))
    with playing(tx, DESK_EMAIL):
        accounts.approve(tx, asked.id)


PARTS = (PREPARE, APPROVE)
