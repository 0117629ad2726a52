"""Rights for browsers."""
