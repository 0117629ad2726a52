"""Which net obligations were not paid by their settlement day, and whether the bank has proven it.

A statement gives days and no times, so a credit of the settlement day is on time. The day of the
credit alone decides, whenever its statement is imported.
"""

from itertools import takewhile
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import coverage, debts, payers
from app.billing.models import Currency, Invoice
from app.core.market_time import day_of
from app.exchange.defaults import cases, exposure
from app.exchange.defaults.models import Arrear, Default
from app.exchange.market import calendar
from app.exchange.settlement import nettings
from app.exchange.settlement.models import IS_OPEN, Netting
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def suspects(
    tx: Transaction, company_id: UUID | None = None, *, also_annulled: bool = False
) -> list[Netting]:
    """The obligations that look late and that no default has dealt with, oldest first."""
    judged = select(Arrear).join(Default).where(Arrear.document_id == Netting.document_id)
    pursued: ColumnElement[bool] = col(Default.closed_at).is_(None)
    if not also_annulled:
        pursued |= col(Default.annulled)
    unpaid = IS_OPEN & (col(Netting.open_cents) > 0) & ~judged.where(pursued).exists()
    query = select(Netting).where(
        Netting.total_cents > 0,
        Netting.due_at <= tx.now,
        unpaid | (col(Netting.paid_late) & ~judged.exists()),
        *([Netting.company_id == company_id] if company_id else []),
    )
    return [
        netting
        for netting in tx.all(query.order_by(col(Netting.day)))
        if (deadline := nettings.deadline(tx, netting)) <= tx.now
        if not debts.history(tx, netting.document_id).paid_by(day_of(deadline))
    ]


def proven(tx: Transaction, suspected: list[Netting]) -> list[Netting]:
    """The suspects up to the first for which a day is missing or a line waits."""
    if not suspected:
        return []
    known = coverage.of(tx, Organisation.MEMO, Currency.MKD)

    def is_proven(netting: Netting) -> bool:
        day, document = day_of(nettings.deadline(tx, netting)), tx.get(Invoice, netting.document_id)
        return coverage.is_proven(tx, document, day, known)

    return list(takewhile(is_proven, suspected))


def is_up_to_date(tx: Transaction, default: Default) -> bool:
    """Whether the books show all that was paid on the arrears, up to the last working day."""
    documents = [tx.get(Invoice, each.document_id) for each in cases.arrears(tx, default)]
    if not documents:
        return True
    first = min(debts.owed_since(tx, each) for each in documents)
    last = calendar.working_days(tx).add(tx.today, -1)
    taken = exposure.taken_cents(exposure.recoveries(tx, default))
    return coverage.of(tx, Organisation.MEMO, Currency.MKD).covers(first, last) and not any(
        payers.possible_payments(tx, each, tx.today, taken[each.id]) for each in documents
    )
