from uuid import UUID

from pydantic import Field

from app.participants import companies, events, notices, party_lists
from app.participants.event_kinds import EventKind
from app.participants.models import Company, Topic
from app.runtime.access import ANYONE, AUCTION_OFFICE, OFFICE, SIGNED_IN, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("participants")


class CompanyOut(Output):
    id: UUID
    kind: Organisation
    name: str
    eic: str | None
    address: str | None
    country: str | None
    register_number: str | None
    vat_number: str | None
    invoice_address: str | None
    invoice_email: str | None
    blocked_reason: str | None


class NoticeQuery(Paging, notices.NoticeFilter):
    pass


class NoticeOut(Output):
    id: int
    at: Time
    sender: Organisation
    kind: str | None = Field(
        description="What has happened. Null only in a notice stored by release 0.1.0. "
        "Skip a kind that you do not know: more will come.",
        examples=[EventKind.DAY_AHEAD_RESULT],
        json_schema_extra={"x-subjects": {kind: kind.subject for kind in EventKind}},
    )
    subject_id: str | None = Field(
        description="What it has happened to, as the routes name it. The kind says what that is.",
        examples=["2027-03-01"],
    )
    subject: str
    body: str
    link: str | None
    topic: Topic | None


class EventOut(NoticeOut):
    sequence: int


class FeedOut(Output):
    items: list[EventOut]
    last_sequence: int


class PartyListOut(Output):
    key: str
    title: str


class PartyOut(Output):
    eic: str
    name: str
    in_debt: bool


@api.on("GET", "/notices", ANYONE)
def inbox(tx: Transaction, query: NoticeQuery) -> Items[NoticeOut]:
    """Public notices and, with a token, the company's own. Newest first.

    A program that must miss none polls `/events` instead.
    """
    return paged(tx, notices.inbox(tx, query), query, NoticeOut.of)


@api.on("GET", "/events", SIGNED_IN)
def feed(tx: Transaction, query: events.After) -> FeedOut:
    """What has happened in all markets since you last asked, oldest first.

    Every notice to the company or to the public has a `sequence`, counted from 1 without gaps.
    Send `last_sequence` as the next `after`.
    """
    items = [EventOut.of(notice, sequence=number) for number, notice in events.after(tx, query)]
    return FeedOut(items=items, last_sequence=items[-1].sequence if items else query.after)


@api.on("GET", "/company", SIGNED_IN)
def own_company(tx: Transaction) -> CompanyOut:
    """The caller's company."""
    return CompanyOut.of(tx.get(Company, tx.actor.company))


@api.on("GET", "/companies", OFFICE)
def company_list(tx: Transaction, query: Paging) -> Items[CompanyOut]:
    """All companies that have signed up."""
    return paged(tx, companies.participants(tx), query, CompanyOut.of)


@api.on("GET", "/companies/<uuid:company_id>", OFFICE)
def company(tx: Transaction, company_id: UUID) -> CompanyOut:
    """One company."""
    return CompanyOut.of(companies.participant(tx, company_id))


@api.on("PUT", "/companies/<uuid:company_id>/block", AUCTION_OFFICE)
def block(tx: Transaction, company_id: UUID, body: Reason) -> None:
    """Block a company's access."""
    companies.block(tx, company_id, body.reason)


@api.on("DELETE", "/companies/<uuid:company_id>/block", AUCTION_OFFICE)
def unblock(tx: Transaction, company_id: UUID) -> None:
    """Restore a company's access."""
    companies.unblock(tx, company_id)


@api.on("GET", "/party-lists", OFFICE)
def lists(tx: Transaction) -> Items[PartyListOut]:
    """The lists against which applicants are checked."""
    return Items(items=[PartyListOut.of(kept) for kept in party_lists.editable(tx)])


@api.on("GET", "/party-lists/<list_key>", OFFICE)
def parties(tx: Transaction, list_key: str, query: Paging) -> Items[PartyOut]:
    """A list's entries."""
    return paged(tx, party_lists.find(tx, list_key).entries(), query, PartyOut.of)


@api.on("PUT", "/party-lists/<list_key>", OFFICE)
def load_list(tx: Transaction, list_key: str, body: FileInput) -> None:
    """Replace a list by a table with the columns eic, name and in_debt."""
    party_lists.find(tx, list_key).load(tx, body.file)


@api.on("POST", "/party-lists/<list_key>", OFFICE)
def enter_party(tx: Transaction, list_key: str, body: party_lists.Party) -> None:
    """Add or replace one entry."""
    party_lists.find(tx, list_key).put(tx, body)


@api.on("DELETE", "/party-lists/<list_key>/<eic>", OFFICE)
def remove_party(tx: Transaction, list_key: str, eic: str) -> None:
    """Remove one entry."""
    party_lists.find(tx, list_key).remove(tx, eic)
