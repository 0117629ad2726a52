from datetime import date
from uuid import UUID

from app.dayahead.auctions import finding
from app.dayahead.models import CouplingStudy, StudyStatus
from app.dayahead.studies import studying
from app.dayahead.studies.studying import CouplingResult, NewCouplingStudy
from app.exchange.permissions import OPERATE
from app.runtime.access import Organisation
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("dayahead_studies", "/day-ahead/studies", Organisation.MEMO)


class CouplingStudyOut(Output):
    id: UUID
    auction_id: str
    day: date
    title: str
    created_at: Time
    created_by: str
    status: StudyStatus


class WholeCouplingStudyOut(CouplingStudyOut):
    result: CouplingResult | None


def _out(study: CouplingStudy) -> CouplingStudyOut:
    return CouplingStudyOut.of(study, day=finding.day_of_id(study.auction_id))


@api.on("GET", "", OPERATE)
def study_list(tx: Transaction, query: Paging) -> Items[CouplingStudyOut]:
    """Coupling studies, newest first."""
    return paged(tx, studying.listing(tx), query, _out)


@api.on("POST", "", OPERATE, 201)
def start_study(tx: Transaction, body: NewCouplingStudy) -> CouplingStudyOut:
    """Start a coupling study of a cleared day. Ask for it until its status is `done`."""
    return _out(studying.start(tx, body))


@api.on("GET", "/<uuid:study_id>", OPERATE)
def one_study(tx: Transaction, study_id: UUID) -> WholeCouplingStudyOut:
    """A coupling study with its prices, flows, congestion income and welfare gained."""
    study = studying.find(tx, study_id)
    return WholeCouplingStudyOut.of(_out(study), result=studying.result_of(study))
