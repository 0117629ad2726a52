"""What an operator tells everyone at once: outages, news, and its own contacts (RS 12.2)."""

from datetime import date

from pydantic import Field

from app.core.i18n import N_, Labelled, Text, _
from app.core.refusal import Refusal
from app.participants import notices
from app.participants.event_kinds import EventKind
from app.runtime.access import AUCTION_OFFICE, OFFICE, Organisation
from app.runtime.holidays import working_days
from app.runtime.inputs import Email, Input, Line, Paragraphs, PostalAddress
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction


class AnnouncementKind(Labelled):
    NEWS = "news", N_("News")
    OUTAGE = "outage", N_("Interruption of the platform")


class Announcement(Input):
    kind: AnnouncementKind = Field(default=AnnouncementKind.NEWS, title=N_("Kind"))
    subject: Line = Field(title=N_("Subject"))
    text: Paragraphs = Field(
        title=N_("Text"),
        description=N_("In English. For an interruption, say how long it may last."),
    )


def announce(tx: Transaction, announcement: Announcement) -> None:
    tx.actor.require(OFFICE)
    subject: Text | str = announcement.subject
    if announcement.kind is AnnouncementKind.OUTAGE:
        subject = Text("Interruption of the platform: %(subject)s", subject=subject)
    sender = tx.actor.organisation or Organisation.MEPSO
    notices.publish(
        tx,
        notices.Message(
            sender,
            EventKind.PORTAL_INTERRUPTION.of(tx.today),
            subject,
            [announcement.text],
            "/notices",
        ),
    )


class Contacts(Input):
    address: PostalAddress | None = Field(
        default=None, title=N_("Postal address, for signed forms")
    )
    email: Email | None = Field(default=None, title=N_("E-mail address"))
    telephone: Line | None = Field(default=None, title=N_("Telephone"))
    people: Paragraphs | None = Field(default=None, title=N_("Contact persons"))


def _publish_contacts(tx: Transaction, valid_from: date, contacts: Contacts) -> None:
    earliest = working_days(tx).add(tx.today, 1)
    replaces_any = any(CONTACTS.in_force(tx).model_dump().values())  # the first mislead nobody
    if replaces_any and valid_from < earliest:
        message = _("New contacts hold from the next working day, %(day)s, or later.", day=earliest)
        raise Refusal(message, rule="RS 12.2/contacts", field="valid_from")
    paragraphs = [
        Text("From %(day)s, the auction office's contacts are:", day=valid_from),
        *filter(None, contacts.model_dump().values()),
    ]
    subject = Text("New contacts of the auction office")
    notices.publish(
        tx,
        notices.Message(
            Organisation.MEPSO,
            EventKind.PORTAL_CONTACTS.of(valid_from),
            subject,
            paragraphs,
            "/contacts",
        ),
    )


CONTACTS = Setting(
    "auction-office-contacts",
    N_("Contacts of the auction office"),
    Contacts,
    AUCTION_OFFICE,
    on_change=_publish_contacts,
)
