"""The exchange's day-ahead auction."""
