from app.capacity import api, auctions, bid_pages, office_pages, pages, registration, rules, tasks
from app.capacity.bidding import BID
from app.capacity.closing import CLEAR
from app.core.i18n import N_
from app.runtime.access import ANYONE, AUCTION_OFFICE
from app.runtime.web.navigation import HomePanel, MenuItem, Section
from app.runtime.work import GateSource, TaskSource

PARTS = (
    pages.pages,
    bid_pages.pages,
    office_pages.pages,
    api.api,
    CLEAR,
    rules.RS_AUCTIONS,
    rules.RS_REGISTRATION,
    registration.RS_PROCEDURE,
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
