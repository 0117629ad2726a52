from app.capacity.hooks import AuctionPanel
from app.capacity.offers.studies import agreeing, api, pages
from app.grid.hooks import StudyPanel
from app.runtime.access import AUCTION_OFFICE
from app.runtime.work import TaskSource

PARTS = (
    pages.pages,
    api.api,
    StudyPanel(pages.study_tables),
    AuctionPanel(pages.auction_panel),
    TaskSource(AUCTION_OFFICE, agreeing.tasks),
)
