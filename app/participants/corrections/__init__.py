"""Correcting what an office has recorded by hand, such as the time at which a paper arrived."""
