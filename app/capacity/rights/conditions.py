"""What registration, contracts and payment ask of those who use or take over capacity."""

from uuid import UUID

from app.capacity.borders import border_of
from app.capacity.bulgarian import contracts
from app.capacity.rights.holdings import Holding
from app.capacity.rights.regimes import regime_of
from app.core.refusal import Problem
from app.participants.applications import dossiers
from app.runtime.transaction import Transaction


def is_registered(tx: Transaction, company_id: UUID, direction: str, year: int) -> bool:
    procedure = border_of(tx, direction).procedure
    return dossiers.registration(tx, company_id, procedure, year) is not None


def against_use(tx: Transaction, holding: Holding) -> Problem | None:
    if not regime_of(tx, holding.lot.direction).is_bulgarian:
        return None
    return contracts.use_problem(tx, holding.company_id, holding.day)
