"""Bounces, complaints and refusals. The events have the form of the examples in SES's guide."""

import json
from dataclasses import replace
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import create_engine

from app import migrations
from app.runtime import outbox
from app.runtime.access import Organisation, Role
from app.runtime.mailers import SesMailer, SmtpMailer
from tests.exchange.exchange import member, operator
from tests.functions.events import CONTEXT, cold_start
from tests.support.needs import free_port
from tests.surveillance import staff

PAGE, TASK = "/office/undelivered-mail", "Addresses that mail does not reach: 1"


def bounce(address):
    failed = {"emailAddress": address, "action": "failed", "status": "5.1.1"}
    failed["diagnosticCode"] = "smtp; 550 5.1.1 no user for the mail Secret"
    kind = {"bounceType": "Permanent", "bounceSubType": "General"}
    return {"eventType": "Bounce", "bounce": kind | {"bouncedRecipients": [failed]}}


def complaint(address, kind="abuse"):
    said = {"complainedRecipients": [{"emailAddress": address}], "complaintSubType": None}
    return {"eventType": "Complaint", "complaint": said | {"complaintFeedbackType": kind}}


@pytest.fixture
def return_all(portal, monkeypatch):
    """Send what waits by SES, and have each mail come back through the function."""
    config = portal.runtime.config
    monkeypatch.setenv("VARDAR_DATA", str(config.data))
    monkeypatch.setenv("VARDAR_DATABASE_URL", config.database_url)
    monkeypatch.setenv("VARDAR_SECRET_KEY", config.secret_key)
    monkeypatch.setattr("app.runtime.transaction.DatabaseClock", lambda: portal.clock)
    handler = cold_start("bounces")

    def answer_with(event):
        calls, mailer = [], SesMailer()
        mailer._client = SimpleNamespace(send_email=lambda **call: calls.append(call))
        outbox.deliver(replace(portal.runtime, mailer=mailer))
        messages = ["Successfully validated SNS topic for Amazon SES event publishing."]
        for call in calls:
            (address,) = call["Destination"]["ToAddresses"]
            tags = {tag["Name"]: [tag["Value"]] for tag in call["EmailTags"]}
            mail = {"destination": [address], "commonHeaders": {"subject": "Secret"}, "tags": tags}
            messages.append(json.dumps({"mail": mail} | event(address)))
        for message in messages * 2:  # SNS delivers at least once
            handler({"Records": [{"Sns": {"Message": message}}]}, CONTEXT)

    return answer_with


def listed(user):
    items = user.api.get("/undelivered-mail")["items"]
    return [(each["address"], each["trouble"], each["cause"]) for each in items]


def queue(portal, address):
    with portal.tx() as tx:
        outbox.queue(tx, address, "Secret", "Secret")


@pytest.mark.parametrize(
    ("event", "trouble", "cause"),
    [
        (bounce, "bounced", "Permanent General 5.1.1"),
        (complaint, "spam", "abuse"),
        (lambda _address: {"reject": {"reason": "Bad content"}}, "bounced", "Reject"),
    ],
)
def test_the_office_sees_what_comes_back(portal, return_all, event, trouble, cause):
    alpha, office = portal.company("Alpha"), portal.office
    queue(portal, alpha.email)
    return_all(event)

    assert listed(office) == [(alpha.email, trouble, cause)]
    assert TASK in office.tasks()
    page = office.pages.get(PAGE)
    assert f"{alpha.email} Alpha" in page and "Secret" not in page.html
    office.pages.post(f"{PAGE}/dismiss?address={alpha.email}")
    assert listed(office) == [] and TASK not in office.tasks()


def test_praise_and_anothers_mail_are_not_listed(portal, return_all):
    for event in (lambda to: complaint(to, "not-spam"), lambda to: bounce(to) | {"mail": {}}):
        queue(portal, "ana@example.com")
        return_all(event)
    assert listed(portal.office) == []


@pytest.mark.rule("COC 7/report")
@pytest.mark.parametrize("how", ["bounces", "waits"])
def test_confidential_mail_shows_only_to_the_role_that_knows_of_it(
    portal, return_all, how, monkeypatch
):
    alpha, analyst = member(portal, "Alpha"), staff.analyst(portal)
    portal.mail()
    monkeypatch.setattr(portal.runtime.mailer, "send", lambda _message: 1 / 0)
    staff.ask(analyst, staff.open_case(analyst, alpha), alpha)
    portal.api.post("/surveillance/breach-reports", {"market": "intraday", "text": "I saw it"})
    portal.clock.real += timedelta(minutes=1)
    if how == "bounces":
        return_all(bounce)

    assert {address for address, *_rest in listed(analyst)} == {alpha.email, analyst.email}
    for office in (portal.office, operator(portal)):
        assert office.api.get("/failed-mail")["items"] == listed(office) == []
        assert not any("mail does not reach" in title for title in office.tasks())
        office.api.post("/undelivered-mail/dismiss", {"address": alpha.email}, expect=404)
    assert listed(portal.staff(Organisation.MEPSO, Role.MARKET_MONITOR)) == []
    assert listed(portal.staff(Organisation.MEMO, Role.SANCTIONS)) == []


def test_what_an_smtp_server_refuses_is_listed_until_the_office_gives_it_up(portal):
    port, tried = free_port(), []
    portal = portal.reconfigured(mailer=SmtpMailer(f"smtp://127.0.0.1:{port}"))

    class Server:
        async def handle_RCPT(self, _server, _session, _envelope, address, _options):
            tried.append(address)
            return "550 5.1.1 Secret" if address.startswith("gone") else "452 4.2.2 Full"

    controller = Controller(Server(), "127.0.0.1", port, server_hostname="localhost")
    controller.start()
    try:
        for address in ("gone@example.com", "gone@example.com", "full@example.com"):
            queue(portal, address)
        outbox.deliver(portal.runtime)
        assert listed(portal.office) == [
            ("full@example.com", "waiting", "SMTP 452 4.2.2"),
            ("gone@example.com", "refused", "SMTP 550 5.1.1"),
        ]
        portal.office.api.post("/undelivered-mail/dismiss", {"address": "gone@example.com"})
        portal.clock.real += timedelta(minutes=2)
        tried.clear()
        outbox.deliver(portal.runtime)
    finally:
        controller.stop()
    assert tried == ["full@example.com"]


def test_confidential_mail_that_waits_during_the_upgrade_is_hidden():
    (path,) = Path(migrations.__file__).parent.glob("versions/*_background_jobs*.py")
    with create_engine("sqlite://").begin() as database:
        run = database.exec_driver_sql
        run("CREATE TABLE clearing_bank_account (iban TEXT)")
        run("CREATE TABLE person (email TEXT, roles JSON)")
        run("CREATE TABLE outgoing_mail (recipient TEXT, subject TEXT)")
        run("""INSERT INTO person VALUES ('m', '["market-monitor"]'), ('a', '["admin"]')""")
        run("INSERT INTO outgoing_mail VALUES ('m', 'A report'), ('a', 'Your result')")
        run("INSERT INTO outgoing_mail VALUES ('a', 'Вашата компанија има доверливо писмо')")

        with Operations.context(MigrationContext.configure(database)):
            import_module(f"app.migrations.versions.{path.stem}").upgrade()

        readers = run("SELECT reader FROM outgoing_mail").scalars().all()
        assert readers == ["market-monitor", None, "analyst"]
