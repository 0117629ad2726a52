"""The helpers from which pages and API routes are made."""
