"""Which installation a command works on."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import wraps
from typing import Any

import click
from botocore.exceptions import BotoCoreError, ClientError

from app.features import PARTS
from app.runtime import config, database, migrate, separation
from app.runtime.clock import MovableClock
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
def opened(
    environment: Mapping[str, str], *, demo: bool = False, practice: bool | None = None
) -> Iterator[Runtime]:
    """Open an installation whose key, database and files are of one kind of market.

    `practice` says which kind is wanted. Without it, the key decides.
    """
    settings = config.from_environment(environment, practice=bool(practice))
    if practice is not None:
        separation.require_key(settings, practice=practice)
    if demo and not environment.get("VARDAR_DATABASE_URL"):
        settings = replace(settings, database_url=f"sqlite:///{settings.data / DEMO_FILE}")
    runtime = separation.with_own_storage(Runtime.start(settings, PARTS))
    try:
        with despite_storage_outage():
            separation.own_storage(runtime).checked()
        database.require_reachable(runtime.engine)
        separation.require_own_database(runtime)
        yield runtime
    finally:
        runtime.engine.dispose()


def despite_storage_outage() -> AbstractContextManager[None]:
    """Let a command go on while S3 is away. Storage is checked again before it is used."""
    return suppress(BotoCoreError, ClientError)


def as_real(runtime: Runtime) -> Runtime:
    separation.refuse_invented(runtime.engine)
    migrate.require_migrated(runtime.engine)
    return runtime


def as_practice(runtime: Runtime) -> Runtime:
    from app.demo.practice import opening  # a function's bundle does not have it

    return opening.resume(runtime)


def with_runtime(command: Command) -> Command:
    """Give the command a real market, at this version."""

    @with_environment
    @wraps(command)
    def run(environment: Mapping[str, str], **options: Any) -> None:
        with opened(environment, practice=False) as runtime:
            command(as_real(runtime), **options)

    return run


def with_hosted_runtime(command: Command) -> Command:
    """Give the command a real market or a practice market, at this version."""

    @with_environment
    @wraps(command)
    def run(environment: Mapping[str, str], **options: Any) -> None:
        with opened(environment) as runtime:
            command((as_practice if runtime.config.practice else as_real)(runtime), **options)

    return run


def with_any_runtime(command: Command) -> Command:
    """Give the command a real market, a practice market or a demo, at this version."""

    @with_environment
    @wraps(command)
    def run(environment: Mapping[str, str], **options: Any) -> None:
        demo_file = config.data_folder(environment) / DEMO_FILE
        with opened(environment, demo=demo_file.exists()) as runtime:
            if runtime.config.practice:
                command(as_practice(runtime), **options)
                return
            migrate.require_migrated(runtime.engine)
            is_demo = separation.database_holds(runtime.engine) is separation.Holds.DEMO
            command(replace(runtime, clock=MovableClock()) if is_demo else runtime, **options)

    return run
