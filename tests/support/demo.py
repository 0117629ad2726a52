"""The demo: a copy in this process, or a real `vardar demo`."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import requests

from app.demo import directory
from app.demo.parts import PARTS
from app.demo.seeding import seed
from app.formats.dates import parse_instant
from app.runtime.clock import StoppedClock
from app.runtime.config import local_secret_key
from app.runtime.transaction import Runtime
from tests.support.databases import Reused, SqliteFiles
from tests.support.needs import free_port
from tests.support.portal import Mailbox, Portal, config_for, shared_app

DEMO_NOW = parse_instant("2027-02-17 10:20")


def demo_runtime(folder, url, now=DEMO_NOW):
    config = config_for(folder, url, demo=True, secret_key=local_secret_key(folder))
    return Runtime.start(config, PARTS, StoppedClock(now, now))


def _seed(folder, url):
    runtime = demo_runtime(folder, url)
    seed(runtime, DEMO_NOW)
    directory.write(runtime, 8)
    runtime.engine.dispose()


def _shared_demo(temporary):
    """A folder with the demo on SQLite. The first worker to finish it spares the others."""
    shared = (temporary.parent if "PYTEST_XDIST_WORKER" in os.environ else temporary) / "shared"
    if not shared.exists():
        own = temporary / "seeding"
        _seed(own / "data", f"sqlite:///{own}/demo.sqlite3")
        with suppress(OSError):  # another was quicker
            own.rename(shared)
    return shared


@cache
def _seeded(databases, temporary):
    if isinstance(databases, SqliteFiles):
        shared = _shared_demo(temporary)
        folder, url = shared / "data", databases.create(like=f"sqlite:///{shared}/demo.sqlite3")
    else:
        folder, url = temporary / "on-postgresql", databases.create()
        _seed(folder, url)
    return folder, Reused(databases, demo_runtime(folder, url))


@pytest.fixture
def demo(databases, tmp_path_factory, tmp_path):
    """A `Portal` on a fresh copy of the demo, stopped at `DEMO_NOW`."""
    folder, seeded = _seeded(databases, tmp_path_factory.getbasetemp())
    clock = StoppedClock(DEMO_NOW, DEMO_NOW)
    runtime = seeded.runtime(shutil.copytree(folder, tmp_path / "demo"), clock)
    return Portal(replace(runtime, mailer=Mailbox()), shared_app("demo", runtime))


class RunningDemo:
    def __init__(self, data: Path):
        self.directory = json.loads((data / "demo.json").read_text())
        self.url = self.directory["url"]

    def session(self, credentials):
        basic = credentials["client_id"], credentials["client_secret"]
        answer = requests.post(
            f"{self.url}/oauth/token", {"grant_type": "client_credentials"}, auth=basic
        )
        session = requests.Session()
        session.headers["Authorization"] = f"Bearer {answer.json()['access_token']}"
        return session


@contextmanager
def running(*arguments, port):
    """A `vardar` command that serves, from when it answers."""
    process = subprocess.Popen(
        [sys.executable, "-m", "app.cli", *map(str, arguments), f"--port={port}"]
    )
    try:
        for _attempt in range(1200):
            assert process.poll() is None, "the server ended"
            with suppress(requests.ConnectionError):
                if requests.get(f"http://127.0.0.1:{port}/healthz").ok:
                    break
            time.sleep(0.1)
        yield process
    finally:
        process.terminate()
        process.wait(30)


@contextmanager
def running_demo(data, *options):
    with running("demo", "--data", data, *options, port=free_port()):
        yield RunningDemo(data)
