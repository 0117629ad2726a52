"""vardar clear day-ahead: 96 intervals, 200 members, 32 steps each; best of five runs."""

import json
import os
import runpy
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from app.dayahead.engine.clearing import clear
from app.dayahead.orders.book_files import read_book
from benchmarks.measuring import report, run_vardar

RUNS = 5


def against_glop(path, peers, python):
    ours, theirs = [], []
    for _ in range(RUNS):
        ours.append(json.loads(run_vardar("clear", "day-ahead", path, "--json").output))
        glop = subprocess.check_output([python, peers, "day-ahead", "glop", path])
        theirs.append(json.loads(glop))
    engine = min(run["engine_seconds"] for run in ours)
    report("Engine, milliseconds", engine * 1000)
    report("GLOP, times as long", min(run["seconds"] for run in theirs) / engine, at_least=10)
    # Where the curves meet over a range, GLOP may give any price in it.
    results = clear(read_book(path, None).book, None, None).values()
    pairs = zip(results, theirs[0]["prices"], strict=True)
    agreeing = sum(r.meeting[0] <= round(price * 100) <= r.meeting[1] for r, price in pairs)
    report("Intervals in which GLOP agrees", agreeing, at_least=96)


def main():
    if not (peers := os.environ.get("VARDAR_PEERS")):
        print("  Set VARDAR_PEERS to peers.py, which writes the workload.")
        return
    write_day_ahead = runpy.run_path(peers)["write_day_ahead"]
    with TemporaryDirectory() as folder:
        # First, since a child process starts with the memory of this one on its account.
        write_day_ahead(path := Path(folder) / "bids.csv", 96, 200, 128)
        largest = run_vardar("clear", "day-ahead", path, "--json")
        report("Largest day (256 points each), whole command, CPU seconds", largest.cpu_seconds)
        report("Largest day, memory, MB", largest.megabytes, at_most=1000)

        write_day_ahead(path, 96, 200, 32)
        if python := os.environ.get("VARDAR_PEERS_PYTHON"):
            against_glop(path, peers, python)
        else:
            print("  Set VARDAR_PEERS_PYTHON to a Python with ortools and scipy to compare.")
