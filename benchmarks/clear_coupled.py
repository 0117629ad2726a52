"""Zones and blocks: a large day, and two real ones against a plain HiGHS model; one run each."""

import json
import math
import os
import random
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import report, run_python, run_vardar

REAL_DAYS = "coupled-gme-2025-04-03", "coupled-gme-2025-04-17"
ZONES, INTERVALS, BLOCKS, MEMBERS, POINTS = 10, 96, 300, 20, 16


def clear(folder, *options):
    files = "--blocks", folder / "blocks.csv", "--links", folder / "links.csv"
    run = run_vardar("clear", "day-ahead", folder / "bids.csv", *files, "--json", *options)
    return run, json.loads(run.output)


def write_large_day(folder, sloping):
    """Invented: a ring of zones with two chords, and blocks near the price, half of them tied."""
    dice, rows = random.Random(1), ["participant,zone,period,price,quantity"]
    for zone in range(ZONES):
        for interval in range(1, INTERVALS + 1):
            level = 90 + 4 * zone - 35 * math.cos(4 * math.pi * interval / INTERVALS)
            for member in range(MEMBERS):
                sign = 1 if member % 2 else -1
                prices = sorted(max(dice.gauss(level, 40), 1) for _ in range(POINTS))
                sizes = sorted(
                    (sign * dice.uniform(0, 200) for _ in range(POINTS + 1)), reverse=True
                )
                rows += [
                    f"M{member},Z{zone},{interval},{price:.2f},{sizes[place + end]:.1f}"
                    for place, price in enumerate(prices)
                    for end in ((0,) if sloping else (0, 1))
                ]
    (folder / "bids.csv").write_text("\n".join(rows))
    pairs = [(zone, (zone + 1) % ZONES) for zone in range(ZONES)] + [(0, 5), (2, 7)]
    rows = [
        f"Z{a},Z{b},{interval},{dice.randint(20, 200)}"
        for pair in pairs
        for a, b in (pair, pair[::-1])
        for interval in range(1, INTERVALS + 1)
    ]
    (folder / "links.csv").write_text("\n".join(["from,to,period,mw", *rows]))
    rows = ["participant,block,zone,period,price,quantity,parent,group,loop"]
    for block in range(BLOCKS):
        zone, kind, first = block // 10 % ZONES, block % 10, dice.randint(1, INTERVALS - 8)
        ties = {1: f"B{block - 1},,", 3: f",G{block},", 4: f",G{block - 1},"}
        ties |= {5: f",,L{block}", 6: f",,L{block - 1}"}
        mw = dice.randint(5, 120) * (1 if kind in (5, 9) else -1)
        price = dice.gauss(105, 15)
        rows += [
            f"U{block // 10},B{block},Z{zone},{n},{price:.2f},{mw},{ties.get(kind, ',,')}"
            for n in range(first, min(first + dice.randint(8, 64), INTERVALS + 1))
        ]
    (folder / "blocks.csv").write_text("\n".join(rows))


def against_peer(folder, peer):
    limits = "--no-limits", "--min-price", "-500", "--max-price", "4000"
    _run, ours = clear(folder, *limits)
    theirs = json.loads(run_python(peer, folder, 300).output)
    report(f"{folder.name}: engine, seconds", ours["engine_seconds"])
    report("  proven best", ours["optimal"], at_least=1)
    finished = "" if theirs["finished"] else " (it gave up)"
    ratio = theirs["seconds"] / ours["engine_seconds"]
    report(f"  the plain model, times as long{finished}", ratio, at_least=3)


def main():
    with TemporaryDirectory() as name:
        for shape in ("steps", "slopes"):
            write_large_day(folder := Path(name), shape == "slopes")
            run, result = clear(folder)
            report(
                f"10 zones, 96 intervals, 300 blocks, {shape}: CPU seconds",
                run.cpu_seconds,
                at_most=240,
            )
            report("  memory, MB", run.megabytes, at_most=1000)
            report(
                "  gap, millionths of the welfare",
                1e6 * float(result["gap"]) / float(result["welfare"]),
            )
    peer, data = os.environ.get("VARDAR_COUPLED_PEER"), os.environ.get("VARDAR_CONFORMANCE_DATA")
    if not (peer and data):
        print("  Set VARDAR_COUPLED_PEER and VARDAR_CONFORMANCE_DATA to compare on real days.")
        return
    for day in REAL_DAYS:
        against_peer(Path(data) / "real" / day, peer)
