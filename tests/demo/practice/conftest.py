import shutil
from dataclasses import replace
from functools import cache

import pytest

from app.demo.practice import opening
from app.demo.practice.parts import PARTS
from app.formats.dates import parse_instant
from app.runtime.access import Organisation, Role
from app.runtime.clock import StoppedClock
from app.runtime.config import local_secret_key
from app.runtime.transaction import Runtime
from tests.support.databases import Reused
from tests.support.portal import Mailbox, Portal, config_for, shared_app

NOW = parse_instant("2027-02-17 10:20")  # a Wednesday, before the day-ahead gate


@cache
def _made(databases, temporary):
    folder = temporary / f"practice-{type(databases).__name__}"
    key = local_secret_key(folder, practice=True)
    config = config_for(folder, databases.create(), secret_key=key)
    runtime = Runtime.start(config, PARTS, StoppedClock(NOW, NOW))
    opening.make(runtime, NOW)
    return folder, Reused(databases, runtime)


@pytest.fixture
def practice(databases, tmp_path_factory, tmp_path):
    """A `Portal` on a fresh copy of a practice market, stopped at `NOW`."""
    folder, made = _made(databases, tmp_path_factory.getbasetemp())
    runtime = made.runtime(shutil.copytree(folder, tmp_path / "practice"), StoppedClock(NOW, NOW))
    return Portal(replace(runtime, mailer=Mailbox()), shared_app("practice", runtime))


@pytest.fixture
def operator(practice):
    return practice.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR, Role.CLEARING_DESK)


@pytest.fixture
def member(practice):
    user = practice.company("Alpha")
    user.api.post("/practice/join")
    return user
