"""`vardar audit`: on a real installation's database, or a demo's."""

from pathlib import Path

import click

from app.cli.installation import with_any_runtime
from app.cli.verifying import FAILS, read_source
from app.proofs import verifier
from app.proofs.seals import auditing, sealing
from app.runtime.transaction import Runtime

MAX_FINDINGS_SHOWN = 200


@click.group()
def audit() -> None:
    """Seal the archive, and check it against its seals."""


@audit.command()
@click.option("--head", metavar="DIGEST", help="A seal noted earlier, which must still be there.")
@click.option("--keys", type=Path, metavar="JWKS", help="Keys saved before the secret changed.")
@with_any_runtime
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
@with_any_runtime
def seal(runtime: Runtime) -> None:
    """Seal what is new now, without waiting for the scheduler."""
    made = sealing.catch_up(runtime)
    click.echo(f"Rows sealed: {sum(each.rows for each in made)}.")
    if made:
        click.echo(f"The newest seal is {made[-1].digest}")
