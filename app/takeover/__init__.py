"""Taking a running market over from spreadsheets."""
