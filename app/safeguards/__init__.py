"""What keeps a slip of the hand out of the markets: warnings, and a company's hard limits."""
