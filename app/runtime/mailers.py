"""The ways in which mail leaves: SES, SMTP, or files in a folder."""

import re
import smtplib
import ssl
import time
from dataclasses import dataclass, field
from email.message import EmailMessage
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Protocol
from urllib.parse import unquote, urlsplit
from uuid import uuid4

from app.core.refusal import Refusal
from app.runtime.config import Config, is_loopback

if TYPE_CHECKING:
    from mypy_boto3_sesv2 import SESV2Client

TIMEOUT_SECONDS = 10
READER_TAG = "reader"
NO_READER = "office"  # stands for the `reader` of a mail that is not confidential
REFUSED = "SMTP 5"  # how the text of a lasting refusal begins


class Mail(EmailMessage):
    reader = NO_READER  # who may learn that it failed: see `undelivered`


class NotTaken(Exception):
    """The server's no to one mail, as its codes alone: its words may quote the mail."""

    def __init__(self, code: int, reply: bytes | str) -> None:
        text = reply.decode("ascii", "replace") if isinstance(reply, bytes) else reply
        status = re.findall(r"^[45]\.\d{1,3}\.\d{1,3}", text)
        super().__init__(" ".join([f"SMTP {code}", *status]))


class Mailer(Protocol):
    def send(self, message: Mail) -> None: ...


@dataclass
class FolderMailer:
    folder: Path

    def send(self, message: Mail) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        name = f"{time.time_ns()}-{uuid4().hex[:6]}.eml"  # sorts in order of sending
        (self.folder / name).write_bytes(message.as_bytes())


@dataclass
class SmtpMailer:
    url: str = field(repr=False)

    def _connect(self) -> smtplib.SMTP:
        url, context = urlsplit(self.url), ssl.create_default_context()
        host = url.hostname or ""
        if url.scheme == "smtps":
            return smtplib.SMTP_SSL(host, url.port or 465, timeout=TIMEOUT_SECONDS, context=context)
        server = smtplib.SMTP(host, url.port or 587, timeout=TIMEOUT_SECONDS)
        if not is_loopback(self.url):
            server.starttls(context=context)
        return server

    def send(self, message: Mail) -> None:
        url = urlsplit(self.url)
        with self._connect() as server:
            if url.username:
                server.login(unquote(url.username), unquote(url.password or ""))
            try:
                server.send_message(message)
            except smtplib.SMTPRecipientsRefused as refused:
                (answer,) = refused.recipients.values()
                raise NotTaken(*answer) from None
            except smtplib.SMTPDataError as refused:
                raise NotTaken(refused.smtp_code, refused.smtp_error) from None


class SesMailer:
    @cached_property
    def _client(self) -> "SESV2Client":
        import boto3
        from botocore.config import Config

        patience = Config(
            connect_timeout=TIMEOUT_SECONDS,
            read_timeout=TIMEOUT_SECONDS,
            retries={"total_max_attempts": 1},  # the outbox tries again
        )
        return boto3.client("sesv2", config=patience)

    def send(self, message: Mail) -> None:
        self._client.send_email(
            FromEmailAddress=message["From"].addresses[0].addr_spec,
            Destination={"ToAddresses": [str(message["To"])]},
            Content={"Raw": {"Data": message.as_bytes()}},
            EmailTags=[{"Name": READER_TAG, "Value": message.reader}],  # its events repeat these
        )


def mailer_for(config: Config) -> Mailer:
    if config.mail == "folder":
        return FolderMailer(config.data / "mail")
    if config.mail == "ses":
        return SesMailer()
    if config.mail.startswith(("smtp://", "smtps://")):
        return SmtpMailer(config.mail)
    raise Refusal("VARDAR_MAIL must be folder, ses, or an smtp:// or smtps:// address.")
