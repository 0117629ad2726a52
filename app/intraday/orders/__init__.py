"""Entering, changing and cancelling orders, and reading one's own."""
