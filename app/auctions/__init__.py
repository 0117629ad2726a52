"""The life of a sealed-bid auction. A market joins it with a `market.AuctionMarket`."""
