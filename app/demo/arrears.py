"""In the demo's past, the desk confirms each week's bank days, so that arrears are proven."""

from sqlmodel import select

from app.billing.bank import confirming
from app.billing.models import Currency, Payment
from app.billing.permissions import OFFICE_FINANCE
from app.core.exact import from_cents
from app.core.i18n import N_
from app.core.market_time import DAY
from app.demo.cast import playing
from app.demo.payments import FINANCE_EMAIL
from app.demo.scenes import Scene
from app.runtime.access import Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

WEEK = 7 * DAY


def _confirm_last_week(tx: Transaction) -> None:
    first, last = tx.today - WEEK, tx.today - DAY
    for currency in Currency:
        own = select(Payment).filter_by(books=Organisation.MEPSO, currency=currency, repeat=None)
        lines = tx.all(own.where(Payment.day <= last))
        week = confirming.ConfirmedDays(
            currency=currency,
            first=first,
            last=last,
            opening=from_cents(sum(line.cents for line in lines if line.day < first)),
            closing=from_cents(sum(line.cents for line in lines)),
            movements=sum(line.day >= first for line in lines),
        )
        with playing(tx, FINANCE_EMAIL):
            confirming.confirm(tx, week)


def _plan(tx: Transaction) -> None:
    CONFIRM.schedule(tx, "", tx.now + WEEK)


def _each_week(tx: Transaction, _key: str) -> None:
    _confirm_last_week(tx)
    _plan(tx)


def _hand_over(tx: Transaction) -> None:
    """From here on the invented bank sends a statement each morning."""
    _confirm_last_week(tx)
    CONFIRM.cancel(tx, "")


CONFIRM = Job("demo.bank-weeks", N_("Demo: the desk confirms a week"), OFFICE_FINANCE, _each_week)

PARTS = (Scene(begin=_plan, recently=_hand_over), CONFIRM)
