"""The demo's members settle through the invented bank. One of them has missed a payment."""

from datetime import date
from decimal import Decimal

from sqlmodel import col, select

from app.billing import rates
from app.billing.debts import Debt
from app.core.i18n import N_
from app.core.market_time import day_of, month_start
from app.demo import cast, clearing_bank, switches
from app.demo.cast import playing
from app.demo.clearing_bank import DEPUTY_EMAIL
from app.demo.members import DESK_EMAIL
from app.demo.scenes import Persona, Scene
from app.exchange.fees import invoicing
from app.exchange.fees.prices import PRICES, PriceList
from app.exchange.market import calendar
from app.exchange.payouts import accounts
from app.exchange.permissions import SETTLE
from app.exchange.rules import DEFAULTS, DEPOSIT_INTEREST, DefaultRules, DepositInterest
from app.exchange.settlement.models import Run
from app.formats.bank.statement import BankLine
from app.runtime.inputs import parse
from app.runtime.jobs import daily
from app.runtime.transaction import Transaction

DEFAULTER = cast.RIVALS[0]

_PRICES = {
    "approval": "Invented",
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


def _is_missed(tx: Transaction, debt: Debt) -> bool:
    """Whether this is the defaulter's debt of two working days before the demo began."""
    if not (debt.invoice.kind.is_net and debt.invoice.customer["eic"] == DEFAULTER.eic):
        return False
    return debt.invoice.due_on == calendar.working_days(tx).add(day_of(tx.real_now), -2)


def _bank_morning(tx: Transaction, day: date) -> None:
    is_on = switches.current(tx).bank
    clearing_bank.morning(tx, day, lambda debt: is_on and not _is_missed(tx, debt))


BANK = daily(
    "demo.clearing-bank", N_("Demo: members pay"), SETTLE, _bank_morning, clearing_bank.MORNING
)


def set_terms(tx: Transaction) -> None:
    with playing(tx, DESK_EMAIL):
        PRICES.change(tx, tx.today, parse(PriceList, _PRICES))
        DEFAULTS.change(tx, tx.today, DefaultRules(drawing_costs=Decimal(3_000)))
        interest = DepositInterest(percent=Decimal("1.2"), withholding_percent=Decimal(10))
        DEPOSIT_INTEREST.change(tx, tx.today, interest)


def _begin(tx: Transaction) -> None:
    clearing_bank.hire_clerks(tx)
    set_terms(tx)
    for firm in cast.TRADERS:
        tx.commit()  # lets go of locks that come after a member's
        with playing(tx, firm.email):
            clearing_bank.open_account(tx)


def _recently(tx: Transaction) -> None:
    clearing_bank.book(tx, [], clearing_bank.ADVANCE)
    invoicing.plan(tx, month_start(tx.today))


def _finish(tx: Transaction) -> None:
    """Leave the desk an account to approve, a deposit to place and a settlement to reissue."""
    firm = cast.RIVALS[1]
    with playing(tx, firm.email):
        accounts.ask(tx, clearing_bank.account(tx, 2))
    clearing_bank.book(tx, [BankLine(tx.today, 50_000_00, "More collateral", firm.name)])
    if run := tx.first(select(Run).order_by(col(Run.day).desc())):
        rates.enter(tx, {run.day: run.rate - Decimal("0.01")}, "An invented correction")


PARTS = (
    Scene(_begin, _recently, _finish),
    Persona(
        N_("Clearing desk, second person"), DEPUTY_EMAIL, N_("Approves what the first has prepared")
    ),
    BANK,
    *clearing_bank.PARTS,
)
