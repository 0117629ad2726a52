"""A server process on a test's database, its clock stopped: DATABASE_URL FOLDER PORT TIME."""

import logging
import sys
from pathlib import Path

import waitress

from app.features import PARTS
from app.formats.dates import parse_instant
from app.runtime.clock import StoppedClock
from app.runtime.transaction import Runtime
from app.web import create_app
from tests.support.portal import REAL_START, config_for

if __name__ == "__main__":
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    url, folder, port, now = sys.argv[1:]
    clock = StoppedClock(parse_instant(now), REAL_START)
    runtime = Runtime.start(config_for(Path(folder), url), PARTS, clock)
    waitress.serve(create_app(runtime), host="127.0.0.1", port=int(port), _quiet=True)
