"""A member does not meet its obligations (CLR 18 to 21)."""
