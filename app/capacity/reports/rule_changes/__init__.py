"""Changes of the auction rules: approved, published in time, accepted by bidding (RS 12.5)."""
