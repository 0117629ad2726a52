from datetime import date
from decimal import Decimal
from uuid import UUID

from app.capacity.offers.studies import agreeing
from app.grid.models import Study
from app.grid.permissions import READ
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("capacity_studies", "/capacity/studies", Organisation.MEPSO)


class AgreedFromStudy(Output):
    direction: str
    first_day: date
    last_day: date
    share_percent: Decimal
    ttc_mw: int
    trm_mw: int
    neighbour_ntc_mw: int
    ntc_mw: int
    recorded_at: Time


@api.on("GET", "/<uuid:study_id>", READ)
def list_agreed_from_study(tx: Transaction, study_id: UUID) -> Items[AgreedFromStudy]:
    """List the NTC values that were agreed from a grid study."""
    rows = agreeing.recorded(tx, tx.get(Study, study_id).id)
    return Items(items=[AgreedFromStudy.of(it, share_percent=share.percent) for it, share in rows])


@api.on("POST", "/<uuid:study_id>/<direction>", AUCTION_OFFICE, 201)
def agree_from_study(
    tx: Transaction, study_id: UUID, direction: str, body: agreeing.StudyAgreement
) -> AgreedFromStudy:
    """Record a border's share of a study, and the neighbour's value. The lower NTC stands."""
    agreement, share = agreeing.agree(tx, study_id, direction, body)
    return AgreedFromStudy.of(agreement, share_percent=share.percent)
