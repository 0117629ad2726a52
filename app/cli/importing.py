"""`vardar import`: taking over a running market."""

from pathlib import Path

import click

from app.cli.installation import with_runtime
from app.core.refusal import Refusal
from app.formats.table_writer import write_text
from app.runtime import outbox
from app.runtime.transaction import Runtime
from app.takeover import blanks, importing, reading


def _write(folder: Path, files: reading.Files) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise Refusal(f"{folder} is not empty.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise Refusal(f"{folder}: {error.strerror}.") from None
    click.echo(f"{len(files)} files are in {folder}.")


def _show(report: importing.Report) -> None:
    if report.totals:
        rows = [(each.label, each.scope, each.value, each.unit) for each in report.totals]
        click.echo(write_text(["Control total", "Concerns", "Value", "Unit"], rows))
    for mistake in report.mistakes:
        click.echo(mistake, err=True)
    if report.mistakes:
        raise Refusal(f"Nothing is imported. Mistakes: {len(report.mistakes)}.")


@click.command("import")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--dry-run", is_flag=True, help="Name every mistake, and store nothing.")
@click.option("--templates", "write", flag_value="templates", help="Write empty files to DIR.")
@click.option("--example", "write", flag_value="example", help="Write invented files to DIR.")
@with_runtime
def import_market(runtime: Runtime, folder: Path, dry_run: bool, write: str | None) -> None:
    """Take over a running market from the spreadsheets in DIR: all of it, or nothing."""
    if write:
        with runtime.transaction(reading=True) as tx:
            _write(folder, blanks.example(tx) if write == "example" else blanks.templates(tx))
        return
    if not folder.is_dir():
        raise Refusal(f"There is no folder {folder}.")
    files = reading.in_folder(folder)
    with runtime.transaction(reading=dry_run) as tx:
        report = importing.check(tx, files) if dry_run else importing.import_at_once(tx, files)
    _show(report)
    if not report.new_rows:
        click.echo("Nothing is imported: every row has been taken over before.")
    elif dry_run:
        click.echo(f"No mistake. Rows to import: {report.new_rows}. Nothing is stored yet.")
    else:
        sent = outbox.deliver(runtime, only=tx.queued_mail)
        click.echo(f"Rows imported: {report.new_rows}. Mails sent: {sent}.")
