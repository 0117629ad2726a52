"""A holder's standing instruction to nominate its capacity."""
