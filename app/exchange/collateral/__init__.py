"""Collateral, and the trading limit that it gives."""
