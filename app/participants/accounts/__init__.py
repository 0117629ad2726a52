"""Signing up, signing in, and a company's people and API credentials."""
