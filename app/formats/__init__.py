"""Bytes to plain values and back: tables, spreadsheets, PDF."""
