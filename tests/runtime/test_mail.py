import email
import email.policy
import threading
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import boto3
import pytest
from aiosmtpd.controller import Controller
from moto.core import DEFAULT_ACCOUNT_ID
from moto.ses.models import ses_backends

from app.runtime import files, outbox
from app.runtime.files import Download
from app.runtime.mailers import SesMailer, SmtpMailer
from tests.support.databases import on_sqlite
from tests.support.needs import free_port
from tests.support.samples import PDF


def queue(portal, subject="Резултат"):
    with portal.tx() as tx:
        file = files.store(tx, "test", Download(PDF, "фактура.pdf", "application/pdf"))
        outbox.queue(tx, "ana@example.com", subject, "Добивте 10 MW", [file])


def assert_whole(raw):
    message = email.message_from_bytes(raw, policy=email.policy.default)
    assert (message["To"], message["Subject"]) == ("ana@example.com", "Резултат")
    assert message.get_body().get_content().strip() == "Добивте 10 MW"
    (file,) = message.iter_attachments()
    assert (file.get_filename(), file.get_content()) == ("фактура.pdf", PDF)


def test_mail_of_a_transaction_that_fails_is_never_sent(portal):
    with pytest.raises(ZeroDivisionError), portal.tx() as tx:
        outbox.queue(tx, "ana@example.com", "Subject", "Body")
        raise ZeroDivisionError
    assert portal.mail() == []


def test_mail_waits_while_the_server_is_down_and_then_goes_once_by_smtp(portal):
    port, received = free_port(), []
    portal = portal.reconfigured(mailer=SmtpMailer(f"smtp://127.0.0.1:{port}"))
    queue(portal)
    assert outbox.deliver(portal.runtime) == 0
    assert "Addresses that mail does not reach: 1" in portal.office.tasks()

    class Server:
        async def handle_DATA(self, _server, _session, envelope):
            received.append(envelope.content)
            return "250 OK"

    controller = Controller(Server(), "127.0.0.1", port, server_hostname="localhost")
    controller.start()
    try:
        for _round in range(2):
            portal.clock.real += timedelta(hours=1)
            outbox.deliver(portal.runtime)
    finally:
        controller.stop()
    (raw,) = received
    assert_whole(raw)


@on_sqlite
def test_mail_goes_by_ses(portal, aws):
    boto3.client("ses").verify_email_identity(EmailAddress="office@example.com")
    portal = portal.reconfigured(mailer=SesMailer(), mail_from="Vardar <office@example.com>")
    queue(portal)

    assert outbox.deliver(portal.runtime) == 1
    assert_whole(
        ses_backends[DEFAULT_ACCOUNT_ID]["eu-central-1"].sent_messages[-1].raw_data.encode()
    )


@on_sqlite
@pytest.mark.parametrize("subject", ["Hi\r\nBcc: eve@example.com", "=?utf-8?q?Hi=0ABcc:_eve?="])
def test_a_users_text_stays_one_subject(portal, subject):
    queue(portal, subject)
    (mail,) = portal.mail()
    assert mail.subject.isprintable()
    assert "Bcc" in mail.subject


def queue_urgent(portal, *recipients):
    with portal.tx() as tx:
        tx.mail_is_urgent = True
        for recipient in recipients:
            outbox.queue(tx, recipient, "Activation", "")


def test_urgent_mail_goes_first_and_is_retried_within_seconds(portal):
    queue(portal)
    queue_urgent(portal, "provider@example.com")
    attempts = []

    def fail(message):
        attempts.append(message["To"])
        raise OSError

    failing = replace(portal.runtime, mailer=SimpleNamespace(send=fail))
    outbox.deliver(failing)
    assert attempts == ["provider@example.com", "ana@example.com"]
    portal.clock.real += timedelta(seconds=3)
    assert [mail.to for mail in portal.mail()] == ["provider@example.com"]


def test_an_urgent_mail_that_hangs_holds_up_no_other(portal):
    queue_urgent(portal, "first@example.com", "second@example.com")
    second_has_left, sent = threading.Event(), []

    def send(message):
        if message["To"] == "first@example.com":
            second_has_left.wait(10)
        sent.append(message["To"])
        second_has_left.set()

    outbox.deliver_urgent(replace(portal.runtime, mailer=SimpleNamespace(send=send)))
    assert sent == ["second@example.com", "first@example.com"]
