"""Intraday continuous trading."""
