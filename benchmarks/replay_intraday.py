"""vardar replay intraday, on 100,000 and 1,000,000 seeded events; best of three runs."""

import json
import os
import runpy
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import report, run_vardar

RUNS = 3


def replay(path):
    runs = (
        json.loads(run_vardar("replay", "intraday", path, "--json").output) for _ in range(RUNS)
    )
    return min(runs, key=lambda run: run["engine_seconds"])


def main():
    if not (peers := os.environ.get("VARDAR_PEERS")):
        print("  Set VARDAR_PEERS to peers.py, which writes the workload.")
        return
    write_intraday = runpy.run_path(peers)["write_intraday"]
    with TemporaryDirectory() as folder:
        write_intraday(path := Path(folder) / "orders.csv", 100_000)
        ours = replay(path)
        report("Engine, 100,000 events, milliseconds", ours["engine_seconds"] * 1000)
        if python := os.environ.get("VARDAR_PEERS_PYTHON"):
            command = [python, peers, "intraday", "liquibook", path]
            theirs = [json.loads(subprocess.check_output(command)) for _ in range(RUNS)]
            trades = [[float(trade["price"]), float(trade["quantity"])] for trade in ours["trades"]]
            if trades != theirs[0]["trades"]:
                raise SystemExit("Liquibook gives other trades")
            ratio = ours["engine_seconds"] / min(run["seconds"] for run in theirs)
            report("Times Liquibook's time, with the same trades", ratio, at_most=1)
        write_intraday(path, 1_000_000)
        growth = replay(path)["engine_seconds"] / ours["engine_seconds"]
        report("Ten times the events, times as long", growth, at_most=12)
