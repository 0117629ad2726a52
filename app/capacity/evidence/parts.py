from app.capacity.evidence import api, pages, proving
from app.capacity.hooks import AuctionPanel

PARTS = (pages.pages, api.api, proving.MARKET, proving.MARKET.setting, AuctionPanel(pages.panel))
