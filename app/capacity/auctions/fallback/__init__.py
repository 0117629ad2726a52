"""Bids by e-mail, for when the platform cannot be used (RS Annex 5, BG 10)."""
