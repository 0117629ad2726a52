"""Who may trade: members, their segments, portfolios and traders."""
