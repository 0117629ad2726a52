"""The `vardar` command. Each subcommand is imported only when it is called."""

import gc
import io
import sys
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

import click

from app.core.refusal import Refusal

BAD_INPUT = 2


class LazyGroup(click.Group):
    def __init__(self, name: str, places: Mapping[str, str], **options: Any) -> None:
        super().__init__(name, **options)
        self.places = places

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted([*self.places, *self.commands])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.places:
            return self.commands.get(cmd_name)
        command: click.Command = resolve_name(self.places[cmd_name])
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            click.echo(f"vardar: {refusal}", err=True)
            ctx.exit(BAD_INPUT)


clear = LazyGroup(
    "clear",
    {
        "capacity": "app.capacity.commands:clear_capacity",
        "day-ahead": "app.dayahead.commands:clear_day_ahead",
        "reserve": "app.balancing.commands:clear_reserve",
    },
    help="Clear an auction from a file, with the portal's own engine.",
)

replay = LazyGroup(
    "replay",
    {"intraday": "app.intraday.commands:replay_intraday"},
    help="Replay continuous trading from a file.",
)

vardar = LazyGroup(
    "vardar",
    {
        "audit": "app.cli.auditing:audit",
        "backup": "app.cli.backups:backup",
        "restore": "app.cli.backups:restore",
        "verify": "app.cli.verifying:verify",
        "demo": "app.demo.commands:demo",
        "import": "app.cli.importing:import_market",
        "migrate": "app.cli.operating:migrate",
        "ntc": "app.grid.commands:ntc",
        "serve": "app.cli.operating:serve",
        "tick": "app.cli.operating:tick",
        "user": "app.cli.operating:user",
    },
    commands=[clear, replay],
    help="One portal for North Macedonia's wholesale electricity markets.",
)
click.version_option(package_name="vardar")(vardar)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may know no Cyrillic
    # By default the collector looks for cycles after every 700 objects, and so spends a good part
    # of starting up, or of reading a large file, on objects that are all still needed.
    gc.set_threshold(100_000)
    vardar()
