"""Vardar: one portal for North Macedonia's wholesale electricity markets."""
