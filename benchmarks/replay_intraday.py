"""The engine of vardar replay intraday, on 100,000 and 1,000,000 seeded events; processor time."""

import gc
import json
import os
import runpy
import subprocess
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

from app.intraday.book.order_files import read_events
from app.intraday.commands import replay
from app.intraday.engine.book import Book
from app.intraday.engine.orders import PriceLimits
from benchmarks.measuring import report
from tests.intraday.test_waiting import STUCK

RUNS = 3
# The peer's own stopwatch is made to count processor time too.
BY_PROCESSOR = (
    "import runpy, sys, time; time.perf_counter = time.process_time; del sys.argv[0]; "
    "runpy.run_path(sys.argv[0], run_name='__main__')"
)


def best_run(path):
    file, times = read_events(path, limits=True), []
    events = replace(file, pieces=list(file.pieces))
    for _run in range(RUNS):
        gc.collect()
        started = process_time()
        trades = replay(events)
        times.append(process_time() - started)
        found = [[trade.price / 100, trade.quantity / 10] for trade in trades]
        del trades
    return min(times), found


def stuck_seconds(makers, size):
    """Sales, then purchases that cross them and cannot fill, and both once more."""
    halves, book = (range(size), range(size, 2 * size)), Book(PriceLimits(1, 999_999))
    orders = [make(n) for half in halves for make in makers for n in half]
    gc.collect()
    started = process_time()
    for order in orders:
        book.submit(order)
    return process_time() - started


def main():
    gc.set_threshold(100_000)  # as the `vardar` command does
    for case in ("too large", "all different", "blocks"):
        rounds = [[stuck_seconds(STUCK[case], n) for n in (200, 800)] for _round in range(9)]
        few, many = map(median, zip(*rounds, strict=True))
        report(f"Cannot fill ({case}), 800 orders, milliseconds", few * 1000)
        report("Four times the orders, times as long", many / few, at_most=8)
    if not (peers := os.environ.get("VARDAR_PEERS")):
        print("  Set VARDAR_PEERS to peers.py, which writes the workload.")
        return
    write_intraday = runpy.run_path(peers)["write_intraday"]
    with TemporaryDirectory() as folder:
        write_intraday(path := Path(folder) / "orders.csv", 100_000)
        seconds, trades = best_run(path)
        report("Engine, 100,000 events, best of three, milliseconds", seconds * 1000)
        if python := os.environ.get("VARDAR_PEERS_PYTHON"):
            command = [python, "-c", BY_PROCESSOR, peers, "intraday", "liquibook", path]
            theirs = [json.loads(subprocess.check_output(command)) for _ in range(RUNS)]
            if trades != theirs[0]["trades"]:
                raise SystemExit("Liquibook gives other trades")
            ratio = seconds / min(run["seconds"] for run in theirs)
            report("Times Liquibook's time, with the same trades", ratio, at_most=1)
        write_intraday(path, 1_000_000)
        longer, more = best_run(path)
        report("Ten times the events, times the trades", len(more) / len(trades))
        report("Ten times the events, times as long", longer / seconds, at_most=12)
