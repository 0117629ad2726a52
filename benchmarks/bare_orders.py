"""The yardstick of `intraday_load`, and a server that runs it beside the portal.

It takes the day's lock and inserts the order into the portal's own table, through an engine with
the portal's own settings. It knows no sender, checks nothing and matches nothing.
"""

import gc
import os
import sys
from uuid import uuid4

from flask import Flask, request
from sqlalchemy import text
from sqlmodel import Session
from werkzeug.middleware.dispatcher import DispatcherMiddleware

from app.features import PARTS
from app.intraday.book.queries import ORDERS
from app.runtime import config, serving
from app.runtime.transaction import Runtime
from app.web import create_app

LOCK = text("SELECT pg_advisory_xact_lock(0, 0)")


def bare_app(engine):
    app = Flask("bare")
    with engine.connect() as connection:
        example = dict(connection.execute(ORDERS.select().limit(1)).mappings().one())
    ended = example | {"status": "cancelled", "shown_tenths": 0, "reference": None}

    @app.post("/orders")
    def enter():
        row = ended | {"id": uuid4(), "interval": request.json["interval"]}
        with Session(engine) as session:
            session.exec(LOCK)
            session.exec(ORDERS.insert(), params=row)
            session.commit()
        return {"id": row["id"]}, 201

    return app


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the `vardar` command does
    port, workers = map(int, sys.argv[1:])
    runtime = Runtime.start(config.from_environment(os.environ), PARTS)
    portal = create_app(runtime)
    portal.wsgi_app = DispatcherMiddleware(portal.wsgi_app, {"/bare": bare_app(runtime.engine)})
    listener = serving.reserve("127.0.0.1", port)
    serving.serve(portal, runtime, listener, workers, with_scheduler=False)
