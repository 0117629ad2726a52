"""HUPX day-ahead prices, and the limits on energy prices that follow from them."""
