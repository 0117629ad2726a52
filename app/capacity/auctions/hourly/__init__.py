"""Daily and intraday auctions, which run with nobody at a desk."""
