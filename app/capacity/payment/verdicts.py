"""What a company's payments mean under the rules.

Everything is worked out from the days on which money was credited, never from when that became
known. So a late scheduler or a late statement leads to the same verdicts as a punctual one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts
from app.billing.debts import History
from app.billing.models import Invoice, InvoiceKind
from app.capacity.payment.models import Instalment, Scheme, Stage
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction

MONTHLY = (Scheme.RS_MONTHLY, Scheme.BG_MONTHLY)


def all_clear_on(histories: Sequence[History], since: date | None) -> date | None:
    """The first day, from `since`, by whose end everything due was paid."""
    if since is None:
        return None
    later = (day for each in histories if (day := each.paid_on) and day > since)
    days = sorted({since, *later})
    return next((day for day in days if not debts.overdue_after(histories, day)), None)


@dataclass(frozen=True)
class Record:
    """One company's instalments, and all that MEPSO has charged it."""

    today: date
    instalments: Sequence[Instalment]
    histories: dict[UUID, History]

    def history(self, instalment: Instalment) -> History | None:
        return self.histories[instalment.invoice_id] if instalment.invoice_id else None

    def _charged_for(self, instalments: Iterable[Instalment]) -> list[History]:
        """Their invoices, and the interest on those."""
        ids = {each.invoice_id for each in instalments if each.invoice_id}
        return [h for h in self.histories.values() if ids & {h.invoice.id, h.invoice.about_id}]

    def on_border(self, border: str) -> list[History]:
        return self._charged_for(each for each in self.instalments if each.border == border)

    def for_monthly(self, border: str) -> list[History]:
        own = (each for each in self.instalments if each.border == border)
        return self._charged_for(each for each in own if each.scheme in MONTHLY)

    @property
    def everything(self) -> list[History]:
        return list(self.histories.values())

    def overdue(self, histories: Iterable[History]) -> list[History]:
        return [each for each in histories if each.cents > 0 and each.invoice.due_on < self.today]

    def stage(self, instalment: Instalment) -> Stage:
        history = self.history(instalment)
        if history is None or instalment.last_day is None:
            return instalment.stage
        if history.paid_by(instalment.last_day):
            return Stage.PAID
        if self.today <= instalment.last_day:
            return Stage.OVERDUE if self.today > history.invoice.due_on else Stage.INVOICED
        if instalment.cure_by is None:
            return Stage.DEFAULTED
        cured_on = all_clear_on(self.on_border(instalment.border), history.paid_on)
        if cured_on and cured_on <= instalment.cure_by:
            return Stage.CURED
        return Stage.CURABLE if self.today <= instalment.cure_by else Stage.DEFAULTED

    def at(self, stage: Stage, *schemes: Scheme) -> list[Instalment]:
        return [i for i in self.instalments if i.scheme in schemes and self.stage(i) is stage]


def record_of(tx: Transaction, company_id: UUID) -> Record:
    instalments = select(Instalment).filter_by(company_id=company_id)
    histories = debts.histories(
        tx,
        Invoice.company_id == company_id,
        Invoice.books == Organisation.MEPSO,
        col(Invoice.kind).in_([InvoiceKind.INVOICE, InvoiceKind.INTEREST]),
    )
    return Record(tx.today, tx.all(instalments.order_by(col(Instalment.month))), histories)
