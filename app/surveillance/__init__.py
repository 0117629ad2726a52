"""Alerts, cases and reports of market surveillance."""
