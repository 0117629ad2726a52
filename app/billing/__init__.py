"""Ledger, invoices, payments, exchange rates and interest, for all markets."""
