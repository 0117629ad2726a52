from app.capacity.rights import figures, first_come, first_come_arrivals, offers, rules, tasks
from app.capacity.rights.api import curtailments as curtailments_api
from app.capacity.rights.api import nominations as nominations_api
from app.capacity.rights.api import rights as rights_api
from app.capacity.rights.api import transfers as transfers_api
from app.capacity.rights.curtailment.reimbursing import RECLAIM, REIMBURSE
from app.capacity.rights.models import Lot, Movement
from app.capacity.rights.pages import (
    bulgarian,
    calendar,
    curtailments,
    nomination_day,
    nominations,
    schedules,
    transfers,
)
from app.capacity.rights.parties import CURTAIL, TRADE
from app.capacity.rights.standing import parts as standing
from app.capacity.rights.transfers.agreeing import LAPSE
from app.capacity.rights.transfers.blanks import BLANK_FORMS
from app.core.i18n import N_
from app.proofs.seals.rows import Sealed
from app.runtime.access import AUCTION_OFFICE
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import FigureSource, TaskSource

PARTS: tuple[object, ...] = (
    Sealed(Lot),
    Sealed(Movement),
    calendar.pages,
    transfers.pages,
    nominations.pages,
    nomination_day.pages,
    *standing.PARTS,
    schedules.pages,
    bulgarian.pages,
    curtailments.pages,
    rights_api.api,
    transfers_api.api,
    nominations_api.api,
    curtailments_api.api,
    LAPSE,
    REIMBURSE,
    RECLAIM,
    first_come.SERVE,
    first_come_arrivals.ARRIVAL,
    rules.RS_RIGHTS,
    rules.BG_RIGHTS,
    rules.NOMINATIONS,
    *offers.PARTS,
    *BLANK_FORMS,
    FigureSource(N_("Capacity held for tomorrow"), figures.held_tomorrow),
    TaskSource(TRADE, tasks.for_trader),
    TaskSource(AUCTION_OFFICE, tasks.for_office),
    TaskSource(CURTAIL, tasks.for_curtailers),
    MenuItem(Section.CAPACITY, N_("Rights"), "capacity_rights.month"),
    MenuItem(Section.CAPACITY, N_("Transfers"), "capacity_transfers.overview"),
    MenuItem(Section.CAPACITY, N_("Nominations"), "capacity_nominations.overview"),
    MenuItem(Section.CAPACITY, N_("Schedules"), "capacity_schedules.overview"),
    MenuItem(Section.CAPACITY, N_("Curtailments"), "capacity_curtailments.overview"),
)
