from app.capacity import (
    api,
    auctions,
    bid_pages,
    borders,
    office_pages,
    pages,
    registration,
    rules,
    tasks,
)
from app.capacity.bidding import BID
from app.capacity.bulgarian.registration import BG_PROCEDURE
from app.capacity.closing import CLEAR
from app.capacity.hourly.opening import OPEN
from app.core.i18n import N_
from app.runtime.access import ANYONE, AUCTION_OFFICE
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.work import GateSource, TaskSource

PARTS = (
    pages.pages,
    bid_pages.pages,
    office_pages.pages,
    api.api,
    OPEN,
    CLEAR,
    borders.BORDERS,
    rules.RS_AUCTIONS,
    rules.RS_REGISTRATION,
    rules.BG_AUCTIONS,
    rules.BG_REGISTRATION,
    rules.HOURLY_TIMES,
    registration.RS_PROCEDURE,
    BG_PROCEDURE,
    registration.MEPSO_LIST,
    registration.EMS_LIST,
    registration.EIC_LIST,
    GateSource(auctions.next_gate),
    TaskSource(AUCTION_OFFICE, tasks.for_office),
    TaskSource(BID, tasks.for_trader),
    HomePanel(ANYONE, pages.coming_table),
    MenuItem(Section.CAPACITY, N_("Auctions"), "capacity.auction_list"),
    MenuItem(Section.CAPACITY, N_("Your results"), "capacity.own_results"),
    MenuItem(Section.CAPACITY, N_("Public results"), "capacity.result_list"),
    MenuItem(Section.CAPACITY, N_("Calendar"), "capacity.calendar"),
)
