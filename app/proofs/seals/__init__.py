"""Signed, chained batches, by which a row changed directly in the database is found."""
