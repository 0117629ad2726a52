"""The auctions of capacity and of energy: gates, clearing and results."""
