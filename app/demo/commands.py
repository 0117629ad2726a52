from datetime import UTC, datetime
from pathlib import Path

import click
from sqlalchemy import inspect

from app.core.refusal import Refusal
from app.demo import directory
from app.demo.parts import PARTS
from app.demo.seeding import seed
from app.runtime import database, separation, serving
from app.runtime.clock import MovableClock
from app.runtime.config import Config, local_secret_key
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from app.web import create_app

HOST = "127.0.0.1"  # anyone who reaches the demo can sign in as anyone
MIN_PARTICIPANTS = 8


def open_demo(data: Path, url: str, database_url: str | None, participants: int) -> Runtime:
    """The demo in this folder, made first if need be."""
    own_file = data / "demo.sqlite3"
    if not (data / "demo.json").exists():
        separation.refuse_folder_of_real_market(data)
    config = Config(
        url,
        data,
        database_url or f"sqlite:///{own_file}",
        local_secret_key(data),
        demo=True,
        gate_grace_seconds=0,
    )
    runtime = Runtime.start(config, PARTS, MovableClock())
    database.require_reachable(runtime.engine)
    separation.own_storage(runtime).checked()
    if separation.require_own_database(runtime) is separation.Holds.DEMO:
        migrate(runtime)
    else:
        if not database_url:  # an earlier start may have been cut short
            runtime.engine.dispose()
            for file in data.glob(f"{own_file.name}*"):
                file.unlink()
        elif inspect(runtime.engine).get_table_names():
            raise Refusal("This database is neither empty nor a complete demo. Use an empty one.")
        click.echo("Inventing a market and its past…")
        seed(runtime, datetime.now(UTC))
    directory.write(runtime, max(participants, MIN_PARTICIPANTS))
    return runtime


@click.command()
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default="vardar-demo",
    show_default=True,
    metavar="DIR",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 takes any free one.",
)
@click.option(
    "--database-url", metavar="URL", help="An empty PostgreSQL database, instead of SQLite."
)
@click.option(
    "--participants",
    type=click.IntRange(1, 2000),
    default=MIN_PARTICIPANTS,
    help="How many demo.json lists.",
)
def demo(data: Path, port: int, database_url: str | None, participants: int) -> None:
    """Serve an invented market on this machine. Started again, it keeps everything."""
    listener = serving.reserve(HOST, port)
    url = f"http://{HOST}:{listener.getsockname()[1]}"
    runtime = open_demo(data.resolve(), url, database_url, participants)
    click.echo(f"The demo is at {url}  (API credentials: {data / 'demo.json'})")
    serving.serve(create_app(runtime), runtime, listener)
