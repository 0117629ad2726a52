"""`vardar audit`: on a real installation's database, or a demo's."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any

import click

from app.cli.verifying import FAILS, read_source
from app.features import PARTS
from app.proofs import verifier
from app.proofs.seals import auditing, sealing
from app.runtime import config, database, migrate
from app.runtime.clock import MovableClock
from app.runtime.transaction import Runtime

MAX_FINDINGS_SHOWN = 200


def _open(data: str | None, database_url: str | None) -> Runtime:
    given = {"VARDAR_DATA": data, "VARDAR_DATABASE_URL": database_url}
    environment = dict(os.environ) | {name: value for name, value in given.items() if value}
    settings = config.from_environment(environment)
    demo_file = settings.data / "demo.sqlite3"
    if not environment.get("VARDAR_DATABASE_URL") and demo_file.exists():
        settings = replace(settings, database_url=f"sqlite:///{demo_file}")
    runtime = Runtime.start(settings, PARTS)
    database.require_reachable(runtime.engine)
    migrate.require_migrated(runtime.engine)
    return replace(runtime, clock=MovableClock()) if migrate.holds_demo(runtime) else runtime


def _with_any_runtime(command: Callable[..., None]) -> Callable[..., None]:
    @click.option("--data", metavar="DIR", help="Instead of VARDAR_DATA; a demo's folder too.")
    @click.option("--database-url", metavar="URL", help="Instead of VARDAR_DATABASE_URL.")
    @wraps(command)
    def run(data: str | None, database_url: str | None, **options: Any) -> None:
        runtime = _open(data, database_url)
        try:
            command(runtime, **options)
        finally:
            runtime.engine.dispose()

    return run


@click.group()
def audit() -> None:
    """Seal the archive, and check it against its seals."""


@audit.command()
@click.option("--head", metavar="DIGEST", help="A seal noted earlier, which must still be there.")
@click.option("--keys", type=Path, metavar="JWKS", help="Keys saved before the secret changed.")
@_with_any_runtime
def check(runtime: Runtime, head: str | None, keys: Path | None) -> None:
    """Find sealed rows that were changed or removed. Exit status 1 if there are any."""
    earlier_keys = verifier.read_keys(read_source(keys)) if keys else {}
    with runtime.transaction(reading=True) as tx:
        trusted = {**earlier_keys, **auditing.own_keys(tx)}
        found = auditing.check_seals(tx, trusted)
        auditing.check_keys(tx, trusted, found)
        auditing.check_proofs(tx, trusted, found)
        if head and not auditing.has_seal(tx, head.strip().lower()):
            found.findings.append("The chain does not hold the seal given with --head.")
    click.echo(
        f"Seals: {found.seals}. Sealed rows: {found.rows}. Auctions' proofs: {found.proofs}. "
        f"Not sealed yet, and so not checked: {found.waiting}."
    )
    if found.head:
        click.echo(f"The newest seal is {found.head}")
    for finding in found.findings[:MAX_FINDINGS_SHOWN]:
        click.echo(f"  {finding}")
    if found.findings:
        click.echo(f"The check FAILS. Findings: {len(found.findings)}.")
        raise SystemExit(FAILS)
    click.echo("Everything sealed is as it was.")


@audit.command()
@_with_any_runtime
def seal(runtime: Runtime) -> None:
    """Seal what is new now, without waiting for the scheduler."""
    made = sealing.catch_up(runtime)
    click.echo(f"Rows sealed: {sum(each.rows for each in made)}.")
    if made:
        click.echo(f"The newest seal is {made[-1].digest}")
