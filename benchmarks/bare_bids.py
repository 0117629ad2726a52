"""The yardstick of `rush` and `intraday_load`, and a server that runs it beside the portal.

It takes the auction's shared lock and inserts the set into the portal's own tables, through an
engine with the portal's own settings. It knows no sender, checks nothing and signs nothing.
"""

import gc
import os
import subprocess
import sys
import zlib
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from time import monotonic, sleep
from urllib.request import urlopen
from uuid import UUID

from flask import Flask, request
from sqlalchemy import insert, text
from sqlmodel import Session
from werkzeug.middleware.dispatcher import DispatcherMiddleware

from app.capacity.models import BidRow, BidSet
from app.features import PARTS
from app.runtime import config, serving
from app.runtime.locks import Lock
from app.runtime.transaction import Runtime
from app.runtime.web import reception
from app.runtime.workers import THREADS
from app.web import create_app
from tests.support.needs import free_port

SHARED_LOCK = text("SELECT pg_advisory_xact_lock_shared(CAST(:kind AS int), CAST(:key AS int))")


def bare_app(engine):
    app = Flask("bare")

    @app.put("/<auction_id>/<company_id>/<int:version>")
    def replace_bids(auction_id, company_id, version):
        with Session(engine) as session:
            lock = {"kind": Lock.AUCTION.value, "key": zlib.crc32(auction_id.encode()) >> 1}
            session.exec(SHARED_LOCK, params=lock)
            bid_set = BidSet(
                auction_id=auction_id,
                company_id=UUID(company_id),
                version=version,
                received_at=datetime.now(UTC),
                entered_by="",
                withdrawn=False,
                receipt="",
            )
            session.add(bid_set)
            session.flush()
            # In bulk: an object for each bid would make this side slower than it need be.
            rows = [
                {
                    "set_id": bid_set.id,
                    "place": place,
                    "period": 1,
                    "mw": bid["mw"],
                    "price_cents": int(Decimal(bid["price"]) * 100),
                }
                for place, bid in enumerate(request.json["bids"])
            ]
            session.exec(insert(BidRow), params=rows)
            session.commit()
        return {"version": version}

    return app


def in_turn(app):
    """As many at once as the portal lets write to one market, so that both sides queue alike."""
    places = reception.Places(reception.WRITERS_TO_ONE_MARKET, queue=THREADS)

    def answer(environ, start_response):
        with places.one(monotonic() + reception.QUEUE_SECONDS):
            return app(environ, start_response)

    return answer


@contextmanager
def server(config, workers=1, **more_variables):
    """Run the portal with the bare handler under `/bare`, and give their port on the loopback."""
    port = free_port()
    variables = {
        "VARDAR_DATA": str(config.data),
        "VARDAR_DATABASE_URL": config.database_url,
        "VARDAR_SECRET_KEY": config.secret_key,
    }
    command = [sys.executable, "-m", "benchmarks.bare_bids", str(port), str(workers)]
    with subprocess.Popen(command, env=os.environ | variables | more_variables) as process:
        try:
            for _attempt in range(600):
                try:
                    urlopen(f"http://127.0.0.1:{port}/healthz").close()
                    break
                except OSError:
                    sleep(0.1)
            yield port
        finally:
            process.terminate()


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the `vardar` command does
    runtime = Runtime.start(config.from_environment(os.environ), PARTS)
    portal = create_app(runtime)
    portal.wsgi_app = DispatcherMiddleware(
        portal.wsgi_app, {"/bare": in_turn(bare_app(runtime.engine))}
    )
    port, workers = map(int, sys.argv[1:])
    serving.serve(portal, runtime, serving.reserve("127.0.0.1", port), workers)
