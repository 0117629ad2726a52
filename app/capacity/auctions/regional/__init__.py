"""Borders whose capacity a regional office auctions."""
