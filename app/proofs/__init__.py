"""Signed receipts, proofs of results and the archive's seals, for every market."""
