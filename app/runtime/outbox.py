"""Mail is queued in the transaction that causes it, and sent after the commit, at least once."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from email.policy import SMTP
from email.utils import format_datetime
from time import monotonic, sleep

from sqlalchemy import ColumnElement
from sqlmodel import col, delete, select, update

from app.core import practice
from app.core.market_time import local
from app.runtime import secrecy
from app.runtime.access import Role
from app.runtime.files import StoredFile
from app.runtime.jobs import describe, retry_delay
from app.runtime.mailers import NO_READER, Mail, NotTaken
from app.runtime.models import OutgoingMail
from app.runtime.transaction import Runtime, Transaction

URGENT_SENDERS = 4
URGENT_RETRY = timedelta(seconds=3)
URGENT_ATTEMPTS = 40  # after which it is retried like other mail
URGENT_CLAIM = timedelta(seconds=15)  # longer than a mailer waits for a silent server

log = logging.getLogger(__name__)


def queue(
    tx: Transaction,
    recipient: str,
    subject: str,
    body: str,
    files: Sequence[StoredFile] = (),
    *,
    reader: Role | None = None,
) -> None:
    """Queue a mail. If it is confidential, only holders of `reader` learn that it failed."""
    if tx.config.practice:
        if practice.is_invented(recipient):
            return
        subject, body = practice.titled(subject), f"{practice.MARK}\n\n{body}"
        files = [replace(file, name=practice.file_name(file.name)) for file in files]
    mail = OutgoingMail(
        queued_at=tx.now,
        recipient=recipient,
        reader=reader,
        subject=" ".join(subject.split()),
        sealed_body=secrecy.seal(tx.config, body.encode()),
        attachments=[vars(file) for file in files],
        urgent=tx.mail_is_urgent,
        not_before=tx.real_now,
    )
    tx.queued_mail.append(tx.add(mail).id)


def _compose(runtime: Runtime, mail: OutgoingMail) -> Mail:
    message = Mail(policy=SMTP.clone(cte_type="7bit"))
    message.reader = mail.reader or NO_READER
    message["From"] = runtime.config.mail_from
    message["To"] = mail.recipient
    # The parser would decode =?utf-8?...?= in a user's words, line breaks included.
    message["Subject"] = mail.subject.replace("=?", "= ?")
    message["Date"] = format_datetime(local(mail.queued_at))
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(secrecy.unseal(runtime.config, mail.sealed_body).decode())
    for file in (StoredFile(**attached) for attached in mail.attachments):
        kind, subtype = file.media_type.split("/")
        content = runtime.storage.get(file.key)
        message.add_attachment(content, maintype=kind, subtype=subtype, filename=file.name)
    return message


def _is_hurried(mail: OutgoingMail) -> bool:
    return mail.urgent and mail.attempts <= URGENT_ATTEMPTS


def _claim(runtime: Runtime, wanted: Sequence[ColumnElement[bool]]) -> OutgoingMail | None:
    """Pick the next mail and book its next attempt, so that sending it needs no lock."""
    with runtime.transaction() as tx:
        waiting = select(OutgoingMail).where(OutgoingMail.not_before <= tx.real_now, *wanted)
        in_turn = waiting.order_by(
            col(OutgoingMail.urgent).desc(), col(OutgoingMail.attempts), col(OutgoingMail.id)
        )
        if mail := tx.first(in_turn.with_for_update(skip_locked=True)):
            mail.attempts += 1
            delay = URGENT_CLAIM if _is_hurried(mail) else retry_delay(mail.attempts)
            mail.not_before = tx.real_now + delay
        return mail


def _attempt(runtime: Runtime, mail: OutgoingMail) -> bool:
    this = col(OutgoingMail.id) == mail.id
    try:
        runtime.mailer.send(_compose(runtime, mail))
    except Exception as error:
        log.exception("Mail %s was not sent", mail.id)
        with runtime.transaction() as tx:
            again = tx.real_now + URGENT_RETRY if _is_hurried(mail) else mail.not_before
            failed = update(OutgoingMail).where(this)
            cause = str(error) if isinstance(error, NotTaken) else describe(error)
            tx.session.exec(failed.values(last_error=cause, not_before=again))
        return False
    with runtime.transaction() as tx:
        tx.session.exec(delete(OutgoingMail).where(this))
    return True


def deliver(
    runtime: Runtime,
    deadline: float = float("inf"),
    only: Sequence[int] | None = None,
    *,
    urgent_only: bool = False,
) -> int:
    """Send the mail that is due, urgent mail first, and give the number sent."""
    wanted: list[ColumnElement[bool]] = [col(OutgoingMail.urgent).is_(True)] if urgent_only else []
    if only is not None:
        wanted.append(col(OutgoingMail.id).in_(only))
    sent = 0
    while monotonic() < deadline and (mail := _claim(runtime, wanted)):
        sent += _attempt(runtime, mail)
    return sent


def deliver_urgent(runtime: Runtime, deadline: float = float("inf")) -> None:
    """Send urgent mail side by side, and go on until all has left or is no longer hurried.

    With one sender, an attempt that hangs would hold up every other recipient.
    """
    hurried = (
        select(OutgoingMail.id)
        .filter_by(urgent=True)
        .where(OutgoingMail.attempts < URGENT_ATTEMPTS)
    )
    with ThreadPoolExecutor(URGENT_SENDERS) as senders:
        sending: list[Future[int]] = []
        while monotonic() < deadline:
            with runtime.transaction(reading=True) as tx:
                waiting = len(tx.all(hurried.limit(URGENT_SENDERS)))
            if not waiting:
                return
            sending = [each for each in sending if not each.done()]
            for _sender in range(waiting - len(sending)):
                sending.append(senders.submit(deliver, runtime, deadline, urgent_only=True))
            sleep(0.5)
