"""From the agreed NTC to the capacity that an auction offers."""
