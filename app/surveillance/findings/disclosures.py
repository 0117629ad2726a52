"""MEMO is told what data is exchanged with authorities (MKT 11)."""

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text
from app.core.stored_texts import stored
from app.runtime.inputs import Input, Line, Paragraphs
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.findings.models import Disclosure, Flow
from app.surveillance.permissions import ANALYSE, READ_DISCLOSURES, SANCTION

PATH = "/surveillance/disclosures"

# As they are stored.
REGULATOR = stored("Energy Regulatory Commission")
COMPETITION_COMMISSION = stored("Commission for Protection of Competition")


class NewDisclosure(Input):
    authority: Line = Field(title=N_("Authority"))
    flow: Flow = Field(title=N_("Sent or received"))
    what: Paragraphs = Field(
        title=N_("What data"), description=N_("MEMO reads this. Name no reporter.")
    )


def note(tx: Transaction, authority: str, what: str, flow: Flow = Flow.SENT) -> Disclosure:
    confidential_notices.tell_staff(
        tx, SANCTION, Text("Data was exchanged with an authority"), PATH
    )
    return tx.add(
        Disclosure(at=tx.now, authority=authority, flow=flow, what=what, by=tx.actor.name)
    )


def record(tx: Transaction, new: NewDisclosure) -> Disclosure:
    """Record an exchange of data that did not go through the portal."""
    tx.actor.require(ANALYSE)
    return note(tx, new.authority, new.what, new.flow)


def listing(tx: Transaction) -> Listing[Disclosure]:
    tx.actor.require(READ_DISCLOSURES)
    searched = [col(Disclosure.authority), col(Disclosure.what)]
    return Listing(select(Disclosure), [col(Disclosure.id)], True, searched)
