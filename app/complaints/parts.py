from app.balancing.procurement.appeals import AppealSource
from app.capacity.hooks import AuctionPanel
from app.complaints import (
    api,
    appeals,
    corrected_decisions,
    corrections,
    kinds,
    pages,
    tasks,
    topics,
)
from app.complaints.cases import COMPLAIN, DECIDE
from app.complaints.models import ComplaintEntry
from app.core.i18n import N_
from app.proofs.copies import REGULATOR
from app.proofs.seals.rows import Sealed
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    api.api,
    kinds.COMPLAINT,
    kinds.CLAIM,
    kinds.SETTLEMENT_OBJECTION,
    kinds.OBJECTION,
    kinds.EXCHANGE_CLAIM,
    kinds.APPEAL,
    corrections.ARRIVAL,
    corrected_decisions.DECISION,
    kinds.AUCTION_OFFICE_TERMS,
    kinds.EXCHANGE_TERMS,
    *topics.TOPICS,
    AppealSource(appeals.pending_or_upheld),
    Sealed(ComplaintEntry),
    AuctionPanel(pages.auction_panel),
    TaskSource(DECIDE, tasks.for_operator),
    TaskSource(COMPLAIN, tasks.for_company),
    TaskSource(REGULATOR, tasks.for_regulator),
    MenuItem(Section.START, N_("Complaints"), "complaints.complaint_list"),
)
