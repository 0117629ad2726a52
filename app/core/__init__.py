"""Values without I/O: money, codes, market time, working days, refusals."""
