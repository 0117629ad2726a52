"""The stored order book: its changes, its history and its anonymous market data."""
