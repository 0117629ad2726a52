"""How hard the seeded searches try. `make fuzz` and `make faults` ask for the long runs."""

import os

LONG = bool(os.environ.get("VARDAR_LONG_RUN"))
SEED = int(os.environ.get("VARDAR_SEED", "1"))


def effort(short, long):
    return long if LONG else short
