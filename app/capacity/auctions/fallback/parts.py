from app.capacity.auctions.bids.bidding import BID
from app.capacity.auctions.fallback import api, pages, switching, tasks
from app.capacity.hooks import AuctionPanel
from app.core.i18n import N_
from app.runtime.access import AUCTION_OFFICE
from app.runtime.web.navigation import MenuItem, Section
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    api.api,
    switching.EMAIL_RULES,
    AuctionPanel(pages.auction_panel),
    TaskSource(AUCTION_OFFICE, tasks.for_office),
    TaskSource(BID, tasks.for_trader),
    MenuItem(Section.CAPACITY, N_("Bid sheets"), "bid_sheets.sheet_list"),
)
