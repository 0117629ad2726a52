"""A server whose markets `/stalled` and `/stalled-too` wait for the file `go`.

Its arguments are DATABASE_URL FOLDER PORT and `gunicorn` or `waitress`.
"""

import sys
import time
from pathlib import Path
from uuid import uuid4

from flask import request

from app.features import PARTS
from app.runtime import serving
from app.runtime.transaction import Runtime
from app.runtime.web.routing import Pages
from app.web import create_app
from tests.support.portal import config_for

pages = Pages("stalling")


@pages.standard("POST", "/free")
def free(tx):
    times = {"arrived_at": tx.arrived_at.timestamp(), "now": tx.now.timestamp()}
    return times | {"body": request.get_data(as_text=True)}


@pages.standard("POST", "/stalled")
def stalled(tx):
    (tx.config.data / f"working-{uuid4()}").touch()
    while not (tx.config.data / "go").exists():
        time.sleep(0.05)
    return free(tx)


@pages.standard("POST", "/stalled-too")
def stalled_too(tx):
    return stalled(tx)


def main(url, folder, port, kind):
    runtime = Runtime.start(config_for(Path(folder), url, demo=kind == "waitress"), [*PARTS, pages])
    app = create_app(runtime)
    answer = app.wsgi_app

    def note_receipt(environ, start_response):
        if environ["PATH_INFO"] == "/stalled":
            Path(folder, f"received-{uuid4()}").touch()
        return answer(environ, start_response)

    app.wsgi_app = note_receipt
    serving.serve(app, runtime, serving.reserve("127.0.0.1", int(port)), with_scheduler=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
