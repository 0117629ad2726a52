"""Reading the Macedonian catalogue, as a cold start does, against Babel's reader: CPU time."""

from time import process_time

from app.core.catalogue import catalogue
from app.translations import checking
from benchmarks.measuring import report

ROUNDS = 5


def best(read):
    seconds = []
    for _round in range(ROUNDS):
        catalogue.cache_clear()
        start = process_time()
        read()
        seconds.append(process_time() - start)
    return min(seconds)


def main():
    ours, babels = best(lambda: catalogue("mk")), best(lambda: list(checking.entries("mk")))
    report("Entries", len(catalogue("mk")))
    report(f"The portal's reader, best of {ROUNDS}, milliseconds", ours * 1000)
    report("Babel's reader, times as long", babels / ours)
