"""Mail is queued in the transaction that causes it, and sent after the commit, at least once."""

import logging
from collections.abc import Sequence
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from time import monotonic

from sqlmodel import col, delete, select, update

from app.core.market_time import local
from app.runtime import secrecy
from app.runtime.files import StoredFile
from app.runtime.jobs import describe, retry_delay
from app.runtime.models import OutgoingMail
from app.runtime.transaction import Runtime, Transaction

log = logging.getLogger(__name__)


def queue(
    tx: Transaction, recipient: str, subject: str, body: str, files: Sequence[StoredFile] = ()
) -> None:
    mail = OutgoingMail(
        queued_at=tx.now,
        recipient=recipient,
        subject=" ".join(subject.split()),
        sealed_body=secrecy.seal(tx.config, body.encode()),
        attachments=[vars(file) for file in files],
        not_before=tx.real_now,
    )
    tx.queued_mail.append(tx.add(mail).id)


def _compose(runtime: Runtime, mail: OutgoingMail) -> EmailMessage:
    message = EmailMessage(policy=SMTP.clone(cte_type="7bit"))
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


def _claim(runtime: Runtime, only: Sequence[int] | None) -> OutgoingMail | None:
    """Book the next attempt first: no lock is held while sending, and a crash loses nothing."""
    with runtime.transaction() as tx:
        waiting = select(OutgoingMail).where(OutgoingMail.not_before <= tx.real_now)
        if only is not None:
            waiting = waiting.where(col(OutgoingMail.id).in_(only))
        mail = tx.first(waiting.order_by(col(OutgoingMail.id)).with_for_update(skip_locked=True))
        if mail:
            mail.attempts += 1
            mail.not_before = tx.real_now + retry_delay(mail.attempts)
        return mail


def deliver(
    runtime: Runtime, deadline: float = float("inf"), only: Sequence[int] | None = None
) -> int:
    sent = 0
    while monotonic() < deadline and (mail := _claim(runtime, only)):
        this = col(OutgoingMail.id) == mail.id
        try:
            runtime.mailer.send(_compose(runtime, mail))
        except Exception as error:
            log.exception("Mail %s was not sent", mail.id)
            with runtime.transaction() as tx:
                tx.session.exec(update(OutgoingMail).where(this).values(last_error=describe(error)))
        else:
            with runtime.transaction() as tx:
                tx.session.exec(delete(OutgoingMail).where(this))
            sent += 1
    return sent
