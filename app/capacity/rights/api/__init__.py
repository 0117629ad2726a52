"""Rights for programs."""
