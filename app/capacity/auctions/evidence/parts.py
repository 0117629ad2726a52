from app.capacity.auctions import comparing_api
from app.capacity.auctions.evidence import api, pages
from app.capacity.auctions.market import MARKET
from app.capacity.hooks import AuctionPanel
from app.capacity.models import BidRow, BidSet
from app.capacity.reports.rule_changes import parts as rule_changes
from app.proofs.seals.rows import Sealed

PARTS = (
    pages.pages,
    api.api,
    comparing_api.api,
    *MARKET.parts,
    AuctionPanel(pages.panel),
    Sealed(BidSet, lines=BidRow),
    *rule_changes.PARTS,
)
