"""A month of mFRR: 745 hours, both directions, 50 providers with 10 seeded bids each; one run."""

import gc
import random
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from benchmarks.measuring import report, run_python, run_vardar

HOURS, BIDS = 745, 10


def bids_of(provider):
    dice = random.Random(provider)
    return [
        (period, direction, dice.randint(1, 20), dice.randint(0, 5000))
        for period in range(1, HOURS + 1)
        for direction in ("up", "down")
        for _bid in range(BIDS)
    ]


def command(folder, providers):
    with (path := Path(folder) / "bids.csv").open("w") as file:
        file.write("participant,period,direction,mw,price\n")
        for n in range(providers):
            file.writelines(f"P{n},{p},{d},{mw},{cents / 100}\n" for p, d, mw, cents in bids_of(n))
    return run_vardar("clear", "reserve", path, "--need", 50 * providers, "--json")


def engine_against_sorting(providers):
    """CPU seconds of the selection, and of merely sorting the same prices; best of three."""
    from app.balancing.engine.selection import select

    dice = random.Random(providers)
    slots = [
        [dice.randint(0, 5000) for _bid in range(BIDS * providers)] for _slot in range(2 * HOURS)
    ]
    quantities = [dice.randint(1, 20) for _bid in range(BIDS * providers)]

    def best(run):
        def once():
            started = process_time()
            for prices in slots:
                run(prices)
            return process_time() - started

        return min(once() for _attempt in range(3))

    return best(lambda prices: select(quantities, prices, 50 * providers)), best(sorted)


def portal(folder, step):
    """`fill` stores the sets. `clear` closes the gate and awards, as the portal does."""
    from app.balancing.auctions import closing
    from app.balancing.engine.bids import written_price
    from app.balancing.models import Auction, BidSet, Origin, Procurement, Product, Stage
    from app.balancing.procurement import procuring
    from app.core.market_time import at
    from app.features import PARTS
    from app.participants.models import Company
    from app.proofs.publishing import issue_receipt
    from app.runtime.access import Organisation
    from app.runtime.clock import StoppedClock
    from app.runtime.config import Config
    from app.runtime.migrate import migrate
    from app.runtime.transaction import Runtime

    month, name, gate = date(2026, 10, 1), "MFRR-C-2026-10", at(date(2026, 9, 10))
    config = Config("http://localhost", Path(folder), f"sqlite:///{folder}/db", "k" * 32)
    runtime = Runtime.start(config, PARTS, StoppedClock(gate, gate))
    if step == "clear":
        for act in (
            closing.clear_now,
            lambda tx, name: procuring.award(tx, name, procuring.Remark()),
        ):
            with runtime.transaction() as tx:
                act(tx, name)
        return
    migrate(runtime)
    with runtime.transaction() as tx:
        needs, opens = {"up": [2500] * HOURS, "down": [2500] * HOURS}, at(date(2026, 9, 1))
        tx.add(
            Procurement(
                id=name,
                month=month,
                subject="",
                planned_cents=10**12,
                patterns=[],
                needs=needs,
                stage=Stage.ANNOUNCED,
            )
        )
        tx.add(
            Auction(
                id=name, product=Product.CAPACITY, first_day=month, opens_at=opens, closes_at=gate
            )
        )
        for n in range(50):
            company = tx.add(Company(kind=Organisation.PARTICIPANT, name=f"P{n}", created_at=opens))
            bids = [[p, d, mw, written_price(cents), ""] for p, d, mw, cents in bids_of(n)]
            sent = {"version": 1, "received_at": opens}
            receipt = issue_receipt(tx, "reserve-capacity", name, company.id, bids=bids, **sent)
            kept = {"entered_by": "", "origin": Origin.PROVIDER, "count": len(bids), "patterns": []}
            tx.add(
                BidSet(
                    auction_id=name,
                    company_id=company.id,
                    receipt=receipt,
                    written=bids,
                    **sent,
                    **kept,
                )
            )


def main():
    with TemporaryDirectory() as folder:
        small, large = command(folder, 5), command(folder, 50)
        report("The command on 745,000 bids, CPU seconds", large.cpu_seconds)
        report("The same, MB", large.megabytes, at_most=1000)
        report(
            "The command, ten times the bids, times as long",
            large.cpu_seconds / small.cpu_seconds,
            at_most=12,
        )
        run_python("-m", "benchmarks.clear_reserve", folder, "fill")
        whole = run_python("-m", "benchmarks.clear_reserve", folder, "clear")
        report("The portal, from the gate to the signed award, CPU seconds", whole.cpu_seconds)
        report("The same, MB", whole.megabytes, at_most=1000)
    few, many = engine_against_sorting(5), engine_against_sorting(50)
    report("Sorting alone, ten times the bids, times as long", sorting := many[1] / few[1])
    report("The engine, likewise", many[0] / few[0], at_most=round(sorting, 2))


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the `vardar` command does
    portal(*sys.argv[1:])
