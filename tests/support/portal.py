"""A portal with a stopped clock, and the people in it."""

import re
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cache, cached_property
from itertools import count
from pathlib import Path

import pytest
from sqlalchemy import delete, event

from app.billing.terms import ISSUERS
from app.demo.clock import advance, run_scheduled
from app.features import PARTS
from app.formats.dates import parse_instant
from app.participants import bodies
from app.participants.accounts import credentials, people, sessions
from app.participants.models import Company, Person
from app.runtime import outbox
from app.runtime.access import SYSTEM, Organisation, Role
from app.runtime.clock import StoppedClock
from app.runtime.config import Config
from app.runtime.jobs import Job
from app.runtime.migrate import migrate
from app.runtime.models import ScheduledJob, SettingVersion
from app.runtime.transaction import Runtime
from app.web import create_app
from tests.support.clients import ApiClient, PageClient
from tests.support.databases import Reused

START = parse_instant("2027-01-11 10:00")  # a Monday
REAL_START = datetime(2030, 1, 1, tzinfo=UTC)
_ACCOUNT = "MK07250120000058984"
ISSUER = {"vat_number": "MK4030000000000", "mkd_account": _ACCOUNT, "eur_account": _ACCOUNT}


def config_for(folder, database_url, **changes):
    changes = {"requests_per_second": 1_000_000} | changes  # a stopped clock earns none back
    changes = {"gate_grace_seconds": 0} | changes
    return replace(Config("http://localhost", folder, database_url, "k" * 32), **changes)


@dataclass
class Mail:
    to: str
    subject: str
    body: str
    files: list

    @property
    def link(self):
        return re.search(r"http://localhost(\S+)", self.body)[1]


class Mailbox(list):
    def send(self, message):
        body = message.get_body().get_content().replace("\r\n", "\n")
        self.append(Mail(message["To"], message["Subject"], body, list(message.iter_attachments())))


class User:
    """One person, reachable as an actor, by API with the same roles, and in a browser."""

    def __init__(self, portal, person, company):
        self._portal, self.id, self.email = portal, person.id, person.email
        self.company_id, self.actor = company.id, sessions.actor_of(person, company)

    @cached_property
    def api(self):
        with self._portal.tx(replace(self.actor, roles=SYSTEM.roles)) as tx:
            wanted = credentials.NewCredential(name="Robot", roles=list(self.actor.roles))
            credential, secret = credentials.create(tx, wanted)
            token = credentials.issue_token(tx, str(credential.id), secret)
        return ApiClient(self._portal.app, token)

    @cached_property
    def pages(self):
        with self._portal.tx() as tx:
            token = sessions.start(tx, tx.get(Person, self.id), complete=True)
        return PageClient(self._portal.app, token)

    def tx(self):
        return self._portal.tx(self.actor)

    def mail(self):
        return self._portal.mail(self.email)

    def tasks(self):
        return {task["title"]: task["due_at"] for task in self.api.get("/work-list")["items"]}

    def colleague(self, *roles, name="Colleague"):
        with self._portal.tx() as tx:
            return self._portal.add_person(tx, tx.get(Company, self.company_id), name, roles)


class Portal:
    def __init__(self, runtime, app=None):
        self.runtime, self.clock = runtime, runtime.clock
        self.app = app or create_app(runtime)
        self.app.extensions["vardar"] = runtime
        self.app.testing = True
        self.api, self.pages = ApiClient(self.app), PageClient(self.app)  # of a visitor
        self._numbers = count(1)

    def reconfigured(self, **changes):
        """The same database behind other parts or settings."""
        config = {
            name: changes.pop(name) for name in list(changes) if hasattr(self.runtime.config, name)
        }
        return Portal(
            replace(self.runtime, config=replace(self.runtime.config, **config), **changes)
        )

    def tx(self, actor=SYSTEM):
        return self.runtime.transaction(actor)

    def set_time(self, skopje_time):
        """Change the time without running the scheduler."""
        self.clock.now = parse_instant(skopje_time)

    def move_to(self, skopje_time):
        """Let time pass, with the scheduler running."""
        advance(self.runtime, parse_instant(skopje_time))

    def skip_to(self, skopje_time):
        """Let time pass without the daily jobs, which in the demo play every market."""
        with self.tx() as tx:
            daily = [job.kind for job in tx.runtime.parts(Job) if job.daily_at]
            tx.session.exec(delete(ScheduledJob).where(ScheduledJob.kind.in_(daily)))
        run_scheduled(self.runtime, parse_instant(skopje_time))

    def mail(self, to=None):
        outbox.deliver(self.runtime)
        return [mail for mail in self.runtime.mailer if to in (None, mail.to)]

    def add_person(self, tx, company, name, roles):
        person = people.add(tx, company, name, f"user{next(self._numbers)}@example.com", roles)
        return User(self, person, company)

    def company(self, name="Alpha", **facts):
        """The first person of a company that has signed up."""
        with self.tx() as tx:
            company = Company(kind=Organisation.PARTICIPANT, name=name, created_at=tx.now, **facts)
            roles = [Role.ADMIN, Role.BIDDING, Role.FINANCE]
            return self.add_person(tx, tx.add(company), f"{name}'s trader", roles)

    def staff(self, body, *roles):
        with self.tx() as tx:
            return self.add_person(tx, bodies.company_of(tx, body), "Clerk", roles)

    def user(self, email):
        with self.tx() as tx:
            person = people.with_email(tx, email)
            return User(self, person, tx.get(Company, person.company_id))

    @cached_property
    def office(self):
        return self.staff(Organisation.MEPSO, Role.AUCTION_OFFICE, Role.STAFF_ADMIN)

    @contextmanager
    def counting_queries(self):
        statements = []

        def note(_connection, _cursor, statement, *_rest):
            statements.append(statement)

        event.listen(self.runtime.engine, "before_cursor_execute", note)
        yield statements
        event.remove(self.runtime.engine, "before_cursor_execute", note)


@cache
def _migrated(databases):
    config = config_for(Path(), databases.create())
    runtime = Runtime.start(config, PARTS, StoppedClock(START, REAL_START))
    migrate(runtime)
    with runtime.transaction() as tx:  # without these details no invoice is issued
        since = {"valid_from": date(2020, 1, 1), "entered_at": START, "entered_by": "Set-up"}
        for setting in ISSUERS.values():
            tx.add(SettingVersion(key=setting.key, values=ISSUER, **since))
    return Reused(databases, runtime)


_apps = {}


def shared_app(purpose, runtime):
    """Routes and templates are compiled once. A `Portal` puts its own runtime behind them."""
    if purpose not in _apps:
        _apps[purpose] = create_app(runtime)
    return _apps[purpose]


@pytest.fixture
def portal(databases, tmp_path):
    runtime = _migrated(databases).runtime(tmp_path, StoppedClock(START, REAL_START))
    return Portal(replace(runtime, mailer=Mailbox()), shared_app("portal", runtime))
