"""A provider's sets of bids, and what it is obliged to offer."""
