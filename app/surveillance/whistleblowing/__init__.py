"""Reports of suspected breaches."""
