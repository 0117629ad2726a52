from app.capacity.auctions.fallback import parts as fallback
from app.capacity.hooks import AuctionPanel
from app.capacity.reports import parts as reports
from app.capacity.reports.documents import api, bids, pages, publishing, schedules
from app.core.i18n import N_
from app.runtime.web.navigation import MenuItem, Section

PARTS = (
    pages.pages,
    api.api,
    bids.READER,
    schedules.READER,
    publishing.FINAL_OFFER,
    MenuItem(Section.CAPACITY, N_("ENTSO-E documents"), "capacity_documents.documents"),
    *fallback.PARTS,
    AuctionPanel(pages.auction_panel),
    *reports.PARTS,
)
