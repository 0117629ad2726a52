"""`vardar backup` and `vardar restore`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import click
from botocore.exceptions import BotoCoreError, ClientError

from app.cli.installation import opened, with_any_runtime, with_environment
from app.core.market_time import show_time
from app.core.refusal import Refusal
from app.proofs import keys
from app.runtime import config, separation
from app.runtime.backup import layout, restoring, writing
from app.runtime.transaction import Runtime


def _summary(manifest: layout.Manifest) -> str:
    rows = sum(table.rows for table in manifest.tables.values())
    return f"Rows: {rows}. Files: {manifest.files}. As of {show_time(manifest.made_at)}."


def _gaps(manifest: layout.Manifest) -> str:
    missing = manifest.missing_files
    return f"Documents missing from the backup: {len(missing)}, such as {missing[0]}."


@contextmanager
def _or_refuse(outcome: str) -> Iterator[None]:
    try:
        yield
    except (OSError, BotoCoreError, ClientError) as error:
        raise Refusal(f"{outcome}: {error}") from None


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@with_any_runtime
def backup(runtime: Runtime, file: Path) -> None:
    """Write the database and the documents to one file. The portal may be running."""
    if file.exists():
        raise Refusal(f"{file} exists already. Choose another name.")
    if not file.parent.is_dir():
        raise Refusal(f"There is no folder {file.parent}.")
    with _or_refuse("No backup was made"):
        manifest = writing.write(runtime, file)
    click.echo(f"The backup is in {file}. {_summary(manifest)}")
    if not manifest.local_key:
        click.echo("It does not hold VARDAR_SECRET_KEY, which restoring needs.")
    if manifest.missing_files:
        raise Refusal(f"{_gaps(manifest)} Are VARDAR_BUCKET and VARDAR_DATA the portal's own?")
    with runtime.transaction(reading=True) as tx:
        if keys.secret_has_changed(tx):
            raise Refusal(
                "The backup asks for another key than the portal last signed with. "
                "Is VARDAR_SECRET_KEY the portal's own?"
            )


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--key-is-lost",
    is_flag=True,
    help="Restore under another secret key. Authenticators and unsent mail are lost.",
)
@with_environment
def restore(environment: Mapping[str, str], file: Path, key_is_lost: bool) -> None:
    """Restore a backup into an empty database, of either kind."""
    with _or_refuse("Nothing was restored"):
        manifest = restoring.read_manifest(file)
        with opened(environment, demo=manifest.demo, practice=manifest.practice) as runtime:
            brought = None if environment.get("VARDAR_SECRET_KEY") else manifest.local_key
            is_same = layout.key_check(runtime.config) == manifest.key_check
            if not (is_same or brought or key_is_lost):
                where = " It is `secret-key` in the old data folder." if manifest.local_key else ""
                raise Refusal(f"Set VARDAR_SECRET_KEY to the key that the backup needs.{where}")
            if manifest.practice:  # first, so that an attempt that breaks off can be repeated
                separation.own_storage(runtime).claim()
            restoring.restore(runtime, file)
    if brought:
        config.replace_local_key(runtime.config.data, brought)
    click.echo(f"Restored. {_summary(manifest)} `vardar audit check` checks the archive.")
    if manifest.missing_files:
        click.echo(_gaps(manifest), err=True)
