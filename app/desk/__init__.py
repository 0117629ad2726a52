"""A trading desk's view across all markets: its position, and its month end."""
