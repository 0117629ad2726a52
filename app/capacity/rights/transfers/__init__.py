"""Transfers of capacity between participants (RS 10, BG 15)."""
