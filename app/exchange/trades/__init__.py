"""The trades of both segments, and the positions that they add up to."""
