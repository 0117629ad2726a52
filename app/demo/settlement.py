"""The exchange's invented bank, and two clerks who pay out. One member has missed a payment."""

from contextlib import suppress
from datetime import date, time
from decimal import Decimal

from sqlmodel import col, select
from stdnum import iban

from app.billing import debts, ledger, manual_matching, rates, statements
from app.billing.debts import Debt
from app.billing.manual_matching import Purpose
from app.billing.models import Account, Currency, Invoice, Payment
from app.core.i18n import N_
from app.core.market_time import at, day_of, month_start
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.cast import Firm, playing
from app.demo.members import DESK_EMAIL
from app.demo.scenes import Persona, Scene
from app.exchange.collateral import holdings
from app.exchange.fees import invoicing
from app.exchange.fees.prices import PRICES, PriceList
from app.exchange.market import calendar
from app.exchange.payouts import accounts, payment_files, transfers
from app.exchange.payouts.models import Approval, PaymentFile, Progress, Transfer
from app.exchange.permissions import SETTLE
from app.exchange.rules import DEFAULTS, DEPOSIT_INTEREST, DefaultRules, DepositInterest
from app.exchange.settlement.models import Run
from app.formats.bank.statement import BankLine, BankStatement
from app.runtime.access import Organisation, Role
from app.runtime.inputs import parse
from app.runtime.jobs import Job, daily
from app.runtime.transaction import Transaction

MEMO = Organisation.MEMO
CLERK_EMAIL, DEPUTY_EMAIL = "payments@memo.example", "deputy@memo.example"
DEFAULTER = cast.RIVALS[0]
ADVANCE = 20_000_000_00  # deni, for VAT that MEMO pays before the tax office refunds it
APPROVAL_TIME = time(14, 30)  # until then, approving the day's file is left to the visitor

_PRICES = {
    "approval": "Invented for the demo",
    "admission": 300_000,
    "yearly_day_ahead": 720_000,
    "yearly_intraday": 360_000,
    "day_ahead": "3.00",
    "intraday": "5.00",
    "clearing": "1.20",
    "on_behalf": 6_000,
    "other_user": 15_000,
    "discounts": [{"name": "First year of intraday", "fee": "yearly_intraday", "percent": 50}],
}


def _book(
    tx: Transaction,
    lines: list[BankLine],
    own_cents: int = 0,
    purpose: Purpose = Purpose.CLEARING_FUNDS,
) -> None:
    """Import a statement, with any transfer between MEMO's own accounts cleared by hand."""
    if own_cents:
        lines = [*lines, BankLine(tx.today, own_cents, "Own transfer", "MEMO")]
    opening = ledger.balance(tx, MEMO, Account.BANK, Currency.MKD)
    closing = opening + sum(line.cents for line in lines)
    read = BankStatement("invented", "", Currency.MKD, lines, opening, closing, tx.today)
    statements.book(tx, [read], f"Invented statement of {tx.today}")
    for line in tx.all(select(Payment.id).filter_by(books=MEMO, waiting=True, cents=own_cents)):
        manual_matching.set_aside(
            tx, line, manual_matching.Aside(purpose=purpose, reason="Own transfer")
        )


def _is_missed(tx: Transaction, debt: Debt) -> bool:
    """Whether this is the defaulter's debt of two working days before the demo began."""
    if not (debt.invoice.kind.is_net and debt.invoice.customer["eic"] == DEFAULTER.eic):
        return False
    return debt.invoice.due_on == calendar.working_days(tx).add(day_of(tx.real_now), -2)


def _bank_morning(tx: Transaction, day: date) -> None:
    """Members pay what is due, the bank makes yesterday's transfers, and a file is prepared."""
    if day != tx.today or day not in calendar.working_days(tx):
        return
    due = Invoice.books == MEMO, Invoice.currency == Currency.MKD, Invoice.due_on <= day
    lines = [
        BankLine(day, debt.cents, debt.invoice.number, debt.invoice.customer["name"])
        for debt in debts.unsettled(tx, *due, Invoice.due_on > month_start(day, -1))
        if debt.cents > 0 and not _is_missed(tx, debt)
    ]
    lines += [
        BankLine(day, -row.transfer.cents, row.transfer.reference, row.member)
        for row in transfers.rows(tx, Transfer.status == Progress.ORDERED)
        if tx.get(PaymentFile, row.transfer.file_id).status is Approval.APPROVED
    ]
    used = holdings.drawn_but_not_moved(tx)
    # A visitor may have removed the clerk, and often there is nothing to pay out.
    with suppress(LookupError, Refusal), playing(tx, CLERK_EMAIL):
        _book(tx, lines, used, Purpose.DEPOSIT_BANK)
        tx.commit()  # lets go of the books, whose lock comes after the members'
        APPROVE.schedule(tx, payment_files.prepare(tx).number, at(day, APPROVAL_TIME))


def _approve(tx: Transaction, number: str) -> None:
    with suppress(LookupError, Refusal), playing(tx, DEPUTY_EMAIL):
        for file_id in tx.all(select(PaymentFile.id).filter_by(number=int(number))):
            payment_files.approve(tx, file_id)
            payment_files.record_sent(tx, file_id)


BANK = daily("demo.clearing-bank", N_("Demo: members pay"), SETTLE, _bank_morning, time(9, 50))
APPROVE = Job("demo.clearing-approval", N_("Demo: a payment file is approved"), SETTLE, _approve)


def _account(firm: Firm, serial: int = 1) -> accounts.NewAccount:
    """An account at a bank with the code 999, which does not exist."""
    number = f"999{cast.TRADERS.index(firm) + 1:05}{serial:05}"
    digits = f"{number}{98 - int(number) * 100 % 97:02}"
    return accounts.NewAccount(iban=f"MK{iban.calc_check_digits(f'MK00{digits}')}{digits}")


def _begin(tx: Transaction) -> None:
    cast.hire(tx, MEMO, "Goran Spasov", CLERK_EMAIL, Role.CLEARING_DESK)
    cast.hire(tx, MEMO, "Lidija Naumova", DEPUTY_EMAIL, Role.CLEARING_DESK)
    with playing(tx, DESK_EMAIL):
        PRICES.change(tx, tx.today, parse(PriceList, _PRICES))
        DEFAULTS.change(tx, tx.today, DefaultRules(drawing_costs=Decimal(3_000)))
        interest = DepositInterest(percent=Decimal("1.2"), withholding_percent=Decimal(10))
        DEPOSIT_INTEREST.change(tx, tx.today, interest)
    for firm in cast.TRADERS:
        tx.commit()  # lets go of locks that come after a member's
        with playing(tx, firm.email):
            asked = accounts.ask(tx, _account(firm))
        with playing(tx, DESK_EMAIL):
            accounts.approve(tx, asked.id)


def _recently(tx: Transaction) -> None:
    with playing(tx, CLERK_EMAIL):
        _book(tx, [], ADVANCE)
    invoicing.plan(tx, month_start(tx.today))


def _finish(tx: Transaction) -> None:
    """Leave the desk an account to approve, a deposit to place and a settlement to reissue."""
    firm = cast.RIVALS[1]
    with playing(tx, firm.email):
        accounts.ask(tx, _account(firm, 2))
    with playing(tx, CLERK_EMAIL):
        _book(tx, [BankLine(tx.today, 50_000_00, "More collateral", firm.name)])
    if run := tx.first(select(Run).order_by(col(Run.day).desc())):
        rates.enter(tx, {run.day: run.rate - Decimal("0.01")}, "An invented correction")


PARTS = (
    Scene(_begin, _recently, _finish),
    Persona(
        N_("Clearing desk, second person"), DEPUTY_EMAIL, N_("Approves what the first has prepared")
    ),
    BANK,
    APPROVE,
)
