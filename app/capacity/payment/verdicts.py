"""What a company's payments mean under the rules.

Everything is worked out from the days on which money was credited, never from when that became
known. A payment is held to be missing only once the bank's statements prove it. So a late scheduler
or a late statement delays a verdict, and never changes it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from uuid import UUID

from sqlmodel import col, select

from app.billing import coverage, debts, payers
from app.billing.debts import History
from app.billing.models import Invoice, InvoiceKind
from app.capacity.payment.models import LATE, Instalment, Scheme, Stage
from app.runtime import lookups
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
    is_proven: Callable[[Invoice, date], bool]  # whether all its payments up to a day are known
    may_be_waiting: Callable[[Invoice, date], bool]  # whether a waiting line could pay it by a day

    def presuming_the_worst(self) -> "Record":
        """The record as it would be if no missing statement or waiting line held a payment."""
        return replace(self, is_proven=lambda _invoice, _day: True)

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

    def unpaid(self, histories: Iterable[History]) -> list[History]:
        """Those past their due date for which no full payment has been seen."""
        return [each for each in histories if each.cents > 0 and each.invoice.due_on < self.today]

    def overdue(self, histories: Iterable[History]) -> list[History]:
        """Those of `unpaid` that are proven to have been unpaid on their due date."""
        unpaid = self.unpaid(histories)
        return [each for each in unpaid if self.is_proven(each.invoice, each.invoice.due_on)]

    def stage(self, instalment: Instalment) -> Stage:
        history, last_day, before = self.history(instalment), instalment.last_day, instalment.stage
        if history is None or last_day is None or instalment.credited_at:
            return before
        invoice, cure_by = history.invoice, instalment.cure_by
        if history.paid_by(last_day):
            return Stage.PAID
        border = self.on_border(instalment.border)
        cured_on = cure_by and all_clear_on(border, history.paid_on)
        if cure_by and cured_on and cured_on <= cure_by:
            return Stage.CURED
        if before in (Stage.PAID, Stage.CURED) and self.may_be_waiting(
            invoice, cure_by or last_day
        ):
            return before  # its match is undone, and the desk has yet to say whose money it is
        if self.today <= last_day or not (before in LATE or self.is_proven(invoice, last_day)):
            return Stage.OVERDUE if self.today > invoice.due_on else Stage.INVOICED
        if cure_by is None or before is Stage.DEFAULTED:
            return Stage.DEFAULTED
        owing = (history, *debts.overdue_after(border, cure_by))
        ended = self.today > cure_by and all(self.is_proven(h.invoice, cure_by) for h in owing)
        return Stage.DEFAULTED if ended else Stage.CURABLE

    def barring(self, stage: Stage, *schemes: Scheme) -> list[Instalment]:
        """The instalments at this stage whose bar the office has not lifted."""
        own = (each for each in self.instalments if each.scheme in schemes and not each.pardoned_at)
        return [each for each in own if self.stage(each) is stage]


@lookups.shared
def record_of(tx: Transaction, company_id: UUID) -> Record:
    instalments = select(Instalment).filter_by(company_id=company_id)
    histories = debts.histories(
        tx,
        Invoice.company_id == company_id,
        Invoice.books == Organisation.MEPSO,
        col(Invoice.kind).in_([InvoiceKind.INVOICE, InvoiceKind.INTEREST]),
    )
    covered = cache(partial(coverage.of, tx, Organisation.MEPSO))
    return Record(
        tx.today,
        tx.all(instalments.order_by(col(Instalment.month))),
        histories,
        lambda invoice, day: coverage.is_proven(tx, invoice, day, covered(invoice.currency)),
        lambda invoice, day: bool(payers.possible_payments(tx, invoice, day)),
    )
