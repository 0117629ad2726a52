"""What signing adds to a bid, and vardar verify against vardar clear capacity; CPU time."""

import json
import random
from decimal import Decimal
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import thread_time
from unittest.mock import patch
from uuid import uuid4

from app.capacity.auctions.evidence import replay
from app.capacity.auctions.market import CapacityMarket
from app.features import PARTS
from app.participants.models import Company
from app.proofs import copies, keys, publishing
from app.proofs.markets import StandingSet
from app.runtime.access import Organisation
from app.runtime.clock import StoppedClock
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report, run_vardar
from tests.capacity.market import OPENS, announce, bid, trader
from tests.support.portal import REAL_START, START, Portal, config_for

BIDS, OFFER = 100_000, 500_000


def signing_share(portal, bids_in_set):
    """The time inside `issue_receipt`, against the rest of the same request."""
    auction, inside, shares = announce(portal), [], []
    issue, before = publishing.issue_receipt, portal.clock.now

    def timed(*arguments, **named):
        started = thread_time()
        token = issue(*arguments, **named)
        inside.append(thread_time() - started)
        return token

    user = trader(portal, f"Trader{bids_in_set}")
    portal.set_time(OPENS)
    with patch.object(publishing, "issue_receipt", timed):
        for _round in range(200):
            started = thread_time()
            bid(user, auction, *((5, f"{n + 1}.5") for n in range(bids_in_set)))
            shares.append(inside[-1] / (thread_time() - started - inside[-1]))
    portal.clock.now = before
    return 100 * median(shares)


def write_files(portal, folder):
    """5,000 sets of 20 bids: as a table, and as the office's copy of a proof."""
    dice, rows, sets, tokens = random.Random(1), ["participant,period,mw,price"], [], []
    terms = {"periods": [{"period": 1, "offered_mw": OFFER}]}
    with portal.tx() as tx:
        companies = [
            {"id": uuid4(), "kind": Organisation.PARTICIPANT, "name": f"P{n}", "created_at": START}
            for n in range(BIDS // 20)
        ]
        tx.insert(Company, companies)
        for company in companies:
            drawn = [
                (1, dice.randint(1, 20), Decimal(dice.randint(1, 500)) / 10) for _ in range(20)
            ]
            rows += [f"{company['name']},1,{mw},{price}" for _period, mw, price in drawn]
            sets.append(replay.written_bids(drawn))
            sent = {"version": 1, "received_at": START, "bids": sets[-1]}
            tokens.append(publishing.issue_receipt(tx, "capacity", "A", company["id"], **sent))
        cleared = replay.clear_again(terms, sets)
        entries = list(map(StandingSet, tokens, sets, cleared.outcomes))
        market = CapacityMarket()
        market.entries = lambda _tx, _auction: entries
        publishing.commit(tx, market, "A", REAL_START, tokens)
        publishing.publish(tx, market, "A", REAL_START, terms=terms, result=cleared.result)
        (folder / "proof.json").write_bytes(copies.for_actor(tx, market, "A").content)
        (folder / "keys.json").write_text(json.dumps(keys.key_set(tx)))
    (folder / "bids.csv").write_text("\n".join(rows))


def main():
    with TemporaryDirectory() as name:
        folder = Path(name)
        config = config_for(folder, f"sqlite:///{folder / 'vardar.db'}")
        portal = Portal(Runtime.start(config, PARTS, StoppedClock(START, REAL_START)))
        migrate(portal.runtime)
        for count in (1, 20):
            share = signing_share(portal, count)
            report(f"Signing adds to a request with a set of {count}, percent", share)
        write_files(portal, folder)
        verify = "verify", folder / "proof.json", "--keys", folder / "keys.json"
        clear = "clear", "capacity", folder / "bids.csv", "--offer", OFFER, "--json"
        runs = [(run_vardar(*verify), run_vardar(*clear)) for _ in range(3)]
        size = (folder / "proof.json").stat().st_size
    if "bid for bid" not in runs[0][0].output:
        raise SystemExit("The auction was not cleared again")
    verifying, clearing = (min(run.cpu_seconds for run in each) for each in zip(*runs, strict=True))
    report("Proof of 100,000 bids, MB", size / 1024**2)
    report("Verifying it, seconds", verifying)
    report("Verifying, times as long as clearing", verifying / clearing, at_most=5)
