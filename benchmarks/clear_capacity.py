"""vardar clear capacity, on 10,000 and 100,000 seeded bids in one period; best of five runs."""

import json
import random
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import report, run_vardar


def write_bids(path, count):
    dice = random.Random(count)
    rows = (
        f"P{n // 20},1,{dice.randint(1, 20)},{dice.randint(1, 500) / 10}\n" for n in range(count)
    )
    path.write_text("participant,period,mw,price\n" + "".join(rows))


def measure(count):
    with TemporaryDirectory() as folder:
        write_bids(path := Path(folder) / "bids.csv", count)
        runs = [
            run_vardar("clear", "capacity", path, "--offer", count * 5, "--json") for _ in range(5)
        ]
    engine = min(json.loads(run.output)["engine_seconds"] for run in runs)
    return min(run.seconds for run in runs), engine, max(run.megabytes for run in runs)


def main():
    small, large = measure(10_000), measure(100_000)
    report("Whole command, 100,000 bids, seconds", large[0])
    report("Whole command, ten times the bids, times as long", large[0] / small[0], at_most=12)
    report("Engine alone, ten times the bids, times as long", large[1] / small[1], at_most=12)
    report("Memory, 100,000 bids, MB", large[2], at_most=300)
