"""Which installation a command works on."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any

import click

from app.features import PARTS
from app.runtime import config, database, migrate
from app.runtime.clock import MovableClock, holds_demo, refuse_demo
from app.runtime.transaction import Runtime

Command = Callable[..., None]

DEMO_FILE = "demo.sqlite3"


def with_environment(command: Command) -> Command:
    """The command first gets the variables, with its options in place of two of them."""

    @click.option("--data", metavar="DIR", help="Instead of VARDAR_DATA.")
    @click.option("--database-url", metavar="URL", help="Instead of VARDAR_DATABASE_URL.")
    @wraps(command)
    def run(data: str | None, database_url: str | None, **options: Any) -> None:
        given = {"VARDAR_DATA": data, "VARDAR_DATABASE_URL": database_url}
        here = {"VARDAR_URL": f"http://127.0.0.1:{options.get('port', 8000)}"}
        command(here | dict(os.environ) | {name: v for name, v in given.items() if v}, **options)

    return run


@contextmanager
def opened(environment: Mapping[str, str], *, demo: bool = False) -> Iterator[Runtime]:
    settings = config.from_environment(environment)
    if demo and not environment.get("VARDAR_DATABASE_URL"):
        settings = replace(settings, database_url=f"sqlite:///{settings.data / DEMO_FILE}")
    runtime = Runtime.start(settings, PARTS)
    try:
        database.require_reachable(runtime.engine)
        yield runtime
    finally:
        runtime.engine.dispose()


def with_runtime(command: Command) -> Command:
    """For a real installation, at this version."""

    @with_environment
    @wraps(command)
    def run(environment: Mapping[str, str], **options: Any) -> None:
        with opened(environment) as runtime:
            refuse_demo(runtime.engine)
            migrate.require_migrated(runtime.engine)
            command(runtime, **options)

    return run


def with_any_runtime(command: Command) -> Command:
    """For a demo too."""

    @with_environment
    @wraps(command)
    def run(environment: Mapping[str, str], **options: Any) -> None:
        demo_file = config.data_folder(environment) / DEMO_FILE
        with opened(environment, demo=demo_file.exists()) as runtime:
            migrate.require_migrated(runtime.engine)
            is_demo = holds_demo(runtime.engine)
            command(replace(runtime, clock=MovableClock()) if is_demo else runtime, **options)

    return run
