"""The commands of a real or a practice market, set up as `docs/operators/running.md` says."""

import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import click

from app.cli.installation import (
    as_practice,
    as_real,
    despite_storage_outage,
    opened,
    with_environment,
    with_hosted_runtime,
)
from app.core.refusal import NotFound, Refusal
from app.participants import bodies
from app.participants.accounts import links, people, second_factor
from app.runtime import logs, outbox, scheduler, separation, serving
from app.runtime import migrate as migrations
from app.runtime.access import ROLES, Organisation, Role
from app.runtime.inputs import parse
from app.runtime.long_work import working
from app.runtime.transaction import Runtime
from app.web import create_app

_BODIES = [kind.value for kind in Organisation if kind is not Organisation.PARTICIPANT]


@click.command()
@with_environment
def migrate(environment: Mapping[str, str]) -> None:
    """Create the database's tables, or bring them up to this version."""
    user, password = map(environment.get, ("VARDAR_GRANT_USER", "VARDAR_GRANT_PASSWORD"))
    with opened(environment) as runtime:
        url = runtime.engine.url
        if (user or password) and not (user and password and url.username not in (None, user)):
            raise Refusal(
                "VARDAR_GRANT_USER and VARDAR_GRANT_PASSWORD go together, "
                "and name another PostgreSQL user than the database URL does."
            )
        if not runtime.config.practice:
            separation.refuse_invented(runtime.engine)
        if separation.database_holds(runtime.engine) is separation.Holds.NOTHING:
            separation.refuse_folder_of_demo(runtime.config.data)
            if runtime.config.practice:
                _practice_market(runtime)
        migrations.migrate(runtime)
        if user and password:
            migrations.grant(runtime.engine, user, password)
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
@click.option(
    "--practice",
    is_flag=True,
    help="Serve a practice market, which is made first if the database is empty.",
)
@with_environment
def serve(
    environment: Mapping[str, str],
    host: str,
    port: int,
    workers: int,
    with_scheduler: bool,
    practice: bool,
) -> None:
    """Serve the portal, with the scheduler running."""
    with opened(environment, practice=practice) as runtime:
        if not practice:
            as_real(runtime)
        if workers > 1 and (runtime.engine.dialect.name == "sqlite" or sys.platform == "win32"):
            raise Refusal("Several workers need PostgreSQL, and a system other than Windows.")
        if runtime.config.encrypted and not runtime.config.proxies:
            raise Refusal("An https:// address needs a proxy in front. Set VARDAR_PROXIES.")
        listener = serving.reserve(host, port)
        with despite_storage_outage():
            separation.own_storage(runtime).claim()
        served = _practice_market(runtime) if practice else runtime
        click.echo(f"{'The practice market' if practice else 'Vardar'} is at {served.config.url}")
        serving.serve(create_app(served), served, listener, workers, with_scheduler=with_scheduler)


def _practice_market(runtime: Runtime) -> Runtime:
    from app.demo.practice import opening  # a function's bundle does not have it

    if separation.database_holds(runtime.engine) is separation.Holds.NOTHING:
        click.echo("Inventing counterparties and their last days…")
        opening.make(runtime, datetime.now(UTC))
        click.echo("Invite the staff who move the clock: `vardar user add ADDRESS --of memo`.")
    return as_practice(runtime)


@click.command()
@with_hosted_runtime
def tick(runtime: Runtime) -> None:
    """Do whatever is due, once, and then the background jobs that wait."""
    with logs.writing_json():
        done = scheduler.tick(runtime)
        working.work(runtime)
    click.echo(f"Jobs attempted: {done.jobs_attempted}. Mails sent: {done.mails_sent}.")


@click.group()
def user() -> None:
    """Look after accounts."""


@user.command()
@click.argument("email")
@click.option("--name", help="By default, the address.")
@click.option("--of", "body", type=click.Choice(_BODIES), default="mepso", show_default=True)
@click.option("--role", "roles", multiple=True, type=click.Choice([role.value for role in Role]))
@with_hosted_runtime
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
@with_hosted_runtime
def reset_authenticator(runtime: Runtime, email: str) -> None:
    """For a company's only administrator, who has lost telephone and recovery codes."""
    with runtime.transaction() as tx:
        person = people.with_email(tx, email.lower())
        if person is None:
            raise NotFound(f"Nobody has the address {email}.")
        code = second_factor.reset(tx, person)
    click.echo("The next sign-in sets up a new authenticator.")
    click.echo(f"If the password is lost too, give this set-up code by telephone: {code}")
