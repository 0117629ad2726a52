"""Called by SNS with what SES says of mail that did not arrive, or was reported as spam."""

import json
import re
from collections.abc import Iterator
from email.utils import parseaddr
from typing import Any, NamedTuple

from app.runtime import undelivered
from app.runtime.access import Role
from app.runtime.mail_models import MailTrouble
from app.runtime.mailers import NO_READER, READER_TAG
from app.runtime.schema_check import SchemaCheck
from functions.running import log, logged, require_real, start

runtime = start(())
schema = SchemaCheck(runtime.engine)


class _Returned(NamedTuple):
    address: str
    trouble: MailTrouble
    cause: str | None


def _codes(*given: str | None) -> str | None:
    """Keep only what looks like a code, since some of these come from the other side's server."""
    codes = (code for code in given if code and re.fullmatch(r"[\w.-]{1,40}", code))
    return " ".join(codes) or None


def _returned(event: dict[str, Any]) -> Iterator[_Returned]:
    if bounce := event.get("bounce"):
        for each in bounce["bouncedRecipients"]:
            cause = _codes(bounce["bounceType"], bounce.get("bounceSubType"), each.get("status"))
            yield _Returned(each["emailAddress"], MailTrouble.BOUNCED, cause)
    elif complaint := event.get("complaint"):
        if (kind := complaint.get("complaintFeedbackType")) != "not-spam":
            cause = _codes(kind, complaint.get("complaintSubType"))
            for each in complaint["complainedRecipients"]:
                yield _Returned(each["emailAddress"], MailTrouble.SPAM, cause)
    elif "reject" in event:  # SES has found a virus in an attachment
        for address in event["mail"]["destination"]:
            yield _Returned(address, MailTrouble.BOUNCED, "Reject")


def _note(message: str) -> None:
    if not message.startswith("{"):  # SES tries a new topic with a sentence
        return
    event = json.loads(message)
    (reader,) = event["mail"].get("tags", {}).get(READER_TAG, [None])
    if reader is None:  # then nothing says who may know of it
        log.warning("An event is about a mail that the portal did not send")
        return
    with runtime.transaction() as tx:
        for address, trouble, cause in _returned(event):
            _name, bare = parseaddr(address)
            role = None if reader == NO_READER else Role(reader)
            undelivered.note_returned(tx, bare or address, role, trouble, cause)


@logged
def handler(event: dict[str, Any], _context: object) -> None:
    require_real(runtime.engine)
    schema.require()
    for record in event["Records"]:
        _note(record["Sns"]["Message"])
