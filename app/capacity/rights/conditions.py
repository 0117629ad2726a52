"""What registration, contracts and payment ask of those who use or take over capacity."""

from uuid import UUID

from app.billing import debts
from app.billing.models import Invoice
from app.capacity.borders import border_of
from app.capacity.registration import contracts
from app.capacity.rights.holdings import Holding
from app.capacity.rights.models import Source
from app.capacity.rights.regimes import regime_of
from app.core.i18n import _
from app.core.refusal import Problem
from app.participants.applications import dossiers
from app.runtime.access import Organisation
from app.runtime.transaction import Transaction


def is_registered(tx: Transaction, company_id: UUID, direction: str, year: int) -> bool:
    procedure = border_of(tx, direction).procedure
    return dossiers.registration(tx, company_id, procedure, year) is not None


def _has_overdue_invoice(tx: Transaction, company_id: UUID) -> bool:
    own = Invoice.company_id == company_id, Invoice.books == Organisation.MEPSO
    return any(debt.cents > 0 for debt in debts.unsettled(tx, *own, Invoice.due_on < tx.today))


def against_use(tx: Transaction, holding: Holding) -> Problem | None:
    if not regime_of(tx, holding.lot.direction).is_bulgarian:
        return None
    if holding.lot.source is Source.WEEKLY and _has_overdue_invoice(tx, holding.company_id):
        message = _("Weekly capacity cannot be used while an invoice of MEPSO's is overdue.")
        return Problem(message, "BG 21/annex")
    return contracts.use_problem(tx, holding.company_id, holding.day)
