"""The clearing desk's day, in one value for its page and for the API."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlmodel import col

from app.billing import reconciliation
from app.billing.models import Invoice
from app.billing.reconciliation import Reconciliation
from app.exchange.payouts import claims, payment_files
from app.exchange.payouts.claims import Owed
from app.exchange.payouts.models import PaymentFile
from app.exchange.permissions import SETTLE
from app.exchange.settlement import nettings, runs
from app.exchange.settlement.models import Netting, Run
from app.exchange.settlement.nettings import Row
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class DeskDay:
    """One day's run and pay-ins, with what is held and owed now."""

    day: date
    run: Run | None
    issued: Sequence[Row]
    unissued: Sequence[runs.Waiting]
    pay_ins: Sequence[Row]  # due on the day, or before it and still open
    owed: Sequence[Owed]
    files: Sequence[PaymentFile]  # that no statement has confirmed yet
    fund_cents: int
    missing_cents: int
    bank: Sequence[Reconciliation]


def of_day(tx: Transaction, day: date) -> DeskDay:
    tx.actor.require(SETTLE)
    due_on = col(Invoice.due_on)
    due = (due_on == day) | ((due_on < day) & (col(Netting.open_cents) > 0))
    return DeskDay(
        day,
        tx.session.get(Run, day),
        nettings.matching(tx, Netting.day == day),
        runs.unissued(tx),
        nettings.matching(tx, Netting.total_cents > 0, due),
        claims.owed(tx),
        payment_files.unconfirmed(tx),
        claims.fund_cents(tx),
        claims.missing_cents(tx),
        list(reconciliation.of_accounts(tx, Organisation.MEMO, day)),
    )
