"""Cross-border capacity auctions."""
