"""The commands of a real installation. They read the VARDAR_ variables of `docs/running.md`."""

import os
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from app.core.refusal import NotFound, Refusal
from app.features import PARTS
from app.participants import bodies
from app.participants.accounts import links, people, second_factor
from app.runtime import config, database, logs, outbox, scheduler, serving
from app.runtime import migrate as migrations
from app.runtime.access import ROLES, Organisation, Role
from app.runtime.inputs import parse
from app.runtime.transaction import Runtime
from app.web import create_app

_BODIES = [kind.value for kind in Organisation if kind is not Organisation.PARTICIPANT]


def with_runtime(command: Callable[..., None]) -> Callable[..., None]:
    @click.option("--data", metavar="DIR", help="Instead of VARDAR_DATA.")
    @click.option("--database-url", metavar="URL", help="Instead of VARDAR_DATABASE_URL.")
    @wraps(command)
    def run(data: str | None, database_url: str | None, **options: Any) -> None:
        given = {"VARDAR_DATA": data, "VARDAR_DATABASE_URL": database_url}
        here = {"VARDAR_URL": f"http://127.0.0.1:{options.get('port', 8000)}"}
        environment = here | dict(os.environ) | {name: v for name, v in given.items() if v}
        runtime = Runtime.start(config.from_environment(environment), PARTS)
        database.require_reachable(runtime.engine)
        if migrations.holds_demo(runtime):
            raise Refusal("This database holds a demo. Use `vardar demo`, or another database.")
        if command.__name__ != "migrate":
            migrations.require_migrated(runtime.engine)
        command(runtime, **options)

    return run


@click.command()
@with_runtime
def migrate(runtime: Runtime) -> None:
    """Create the database's tables, or bring them up to this version."""
    migrations.migrate(runtime)
    click.echo("The database is up to date.")


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True)
@click.option("--port", default=8000, show_default=True, type=click.IntRange(1, 65535))
@click.option(
    "--workers",
    default=1,
    show_default=True,
    type=click.IntRange(1, 64),
    help="Processes that answer requests. Several need PostgreSQL.",
)
@click.option(
    "--scheduler/--no-scheduler",
    "with_scheduler",
    default=True,
    help="Without it, another server or `vardar tick` must do what falls due.",
)
@with_runtime
def serve(runtime: Runtime, host: str, port: int, workers: int, with_scheduler: bool) -> None:
    """Serve the portal, with the scheduler running."""
    if workers > 1 and (runtime.engine.dialect.name == "sqlite" or sys.platform == "win32"):
        raise Refusal("Several workers need PostgreSQL, and a system other than Windows.")
    if runtime.config.encrypted and not runtime.config.proxies:
        raise Refusal("An https:// address needs a proxy in front. Set VARDAR_PROXIES.")
    listener = serving.reserve(host, port)
    click.echo(f"Vardar is at {runtime.config.url}")
    serving.serve(create_app(runtime), runtime, listener, workers, with_scheduler=with_scheduler)


@click.command()
@with_runtime
def tick(runtime: Runtime) -> None:
    """Do whatever is due, once."""
    logs.write_json()
    with logs.identified():
        done = scheduler.tick(runtime)
    click.echo(f"Jobs attempted: {done.jobs_attempted}. Mails sent: {done.mails_sent}.")


@click.group()
def user() -> None:
    """Look after accounts."""


@user.command()
@click.argument("email")
@click.option("--name", help="By default, the address.")
@click.option("--of", "body", type=click.Choice(_BODIES), default="mepso", show_default=True)
@click.option("--role", "roles", multiple=True, type=click.Choice([role.value for role in Role]))
@with_runtime
def add(runtime: Runtime, email: str, name: str | None, body: str, roles: Sequence[str]) -> None:
    """Invite a member of staff, by default as administrator and in the body's first desk."""
    kind = Organisation(body)
    given = {"email": email, "name": name or email, "roles": list(roles or ROLES[kind][:2])}
    with runtime.transaction() as tx:
        invitation = parse(links.Invitation, given)
        _link, url = links.invite_to(tx, bodies.company_of(tx, kind), invitation)
    outbox.deliver(runtime, only=tx.queued_mail)
    click.echo(f"{invitation.email} chooses a password at {url}")


@user.command("reset-authenticator")
@click.argument("email")
@with_runtime
def reset_authenticator(runtime: Runtime, email: str) -> None:
    """For a company's only administrator, who has lost telephone and recovery codes."""
    with runtime.transaction() as tx:
        person = people.with_email(tx, email.lower())
        if person is None:
            raise NotFound(f"Nobody has the address {email}.")
        second_factor.reset(tx, person)
    click.echo("The next sign-in sets up a new authenticator.")
