"""Invented companies register for the Serbian border, step by step as real ones would."""

from contextlib import suppress
from datetime import date, datetime, time
from itertools import count, takewhile
from uuid import UUID

from sqlmodel import col, select

from app.capacity.registration.serbian import EMS_LIST, MEPSO_LIST, RS_PROCEDURE, Declarations
from app.core.i18n import N_
from app.core.market_time import DAY, at, day_of
from app.core.refusal import Refusal
from app.demo import cast
from app.demo.applications import company_facts
from app.demo.cast import OFFICE_EMAIL, Firm, playing
from app.demo.scenes import Persona, Scene
from app.office.announcements import CONTACTS, Contacts
from app.participants.accounts import people
from app.participants.applications import applying, deciding, windows
from app.participants.applications.models import Application, Channel
from app.participants.models import Company, Person
from app.participants.party_lists import Party
from app.runtime import undelivered
from app.runtime.access import AUCTION_OFFICE, Organisation, Role
from app.runtime.inputs import parse
from app.runtime.jobs import Job
from app.runtime.locks import Lock
from app.runtime.mail_models import MailTrouble
from app.runtime.transaction import Transaction


def _opening(year: int) -> datetime:
    return at(date(year - 1, 10, 1), time(8))


def _years(tx: Transaction) -> list[int]:
    """This year, and the next once forms for it can have arrived."""
    return [y for y in (tx.today.year, tx.today.year + 1) if _opening(y) + DAY <= tx.now]


def _answers(firm: Firm) -> dict[str, object]:
    person = [{"name": firm.manager, "telephone": "+000 000 000", "email": firm.email}]
    facts = company_facts(firm)
    return {
        "company": facts,
        "rs-attachment": {
            **dict.fromkeys(("signing", "bidding", "finance"), person),
            **dict.fromkeys(("form_address", "invoice_address"), facts["address"]),
            "invoice_email": f"invoices@{firm.slug}.example",
        },
        "rs-declarations": dict.fromkeys(Declarations.model_fields, True),
    }


def _apply(tx: Transaction, firm: Firm, year: int, arrived: datetime) -> tuple[UUID, UUID]:
    """The ids of the application, whose paper is with the office, and of its extract."""
    with playing(tx, firm.email):
        started = applying.start(tx, windows.Choice(procedure=RS_PROCEDURE.key, year=year)).id
        for key, values in _answers(firm).items():
            applying.save_section(tx, started, key, parse(RS_PROCEDURE.section(key).model, values))
        file = cast.scan("Extract from the company register")
        extract = applying.NewEnclosure(file=file, issued_on=tx.today - 7 * DAY, language="en")
        document_id = applying.enclose(tx, started, "extract", extract).document_id
        applying.submit(tx, started)
    tx.get(Application, started).submitted_at = arrived  # the invented past
    with playing(tx, OFFICE_EMAIL):
        (MEPSO_LIST if firm.country == "MK" else EMS_LIST).put(
            tx, Party(eic=firm.eic, name=firm.name)
        )
        paper = deciding.Paper(
            received_at=arrived, channel=Channel.COURIER, signed_on=day_of(arrived), copies=3
        )
        deciding.record_paper(tx, started, paper)
    return started, document_id


def _register(tx: Transaction, firm: Firm, year: int) -> None:
    tx.lock(Lock.REGISTER)
    application_id, document_id = _apply(tx, firm, year, _opening(year) + DAY)
    with playing(tx, OFFICE_EMAIL):
        deciding.accept_document(tx, application_id, "extract", document_id)
        deciding.confirm(tx, application_id)


def admit(tx: Transaction, firm: Firm) -> Company:
    company = cast.found(tx, firm)
    tx.commit()
    for year in _years(tx):
        _register(tx, firm, year)
    return company


def _announce(tx: Transaction, year: int) -> None:
    with playing(tx, OFFICE_EMAIL):
        window = windows.NewWindow(procedure=RS_PROCEDURE.key, year=year, opens_at=_opening(year))
        windows.announce(tx, window)
    RENEW.schedule(tx, year + 1, _opening(year + 1) + DAY)


def _renew(tx: Transaction, key: str) -> None:
    year = int(key)
    _announce(tx, year)
    present = set(tx.all(select(Person.email).where(col(Person.removed_at).is_(None))))
    listed = takewhile(lambda firm: firm.email in present, map(cast.listed, count(1)))
    for firm in (*cast.TRADERS, *listed):
        with suppress(LookupError, Refusal):  # a visitor may have got there first
            _register(tx, firm, year)


RENEW = Job("demo.renew", N_("Demo: companies register for a new year"), AUCTION_OFFICE, _renew)


def _begin(tx: Transaction) -> None:
    cast.hire(
        tx,
        Organisation.MEPSO,
        "Vesna Trajkova",
        OFFICE_EMAIL,
        Role.AUCTION_OFFICE,
        Role.STAFF_ADMIN,
    )
    contacts = Contacts(address="Auction office\n1 Invented Street\nSkopje", email=OFFICE_EMAIL)
    with playing(tx, OFFICE_EMAIL):
        CONTACTS.change(tx, tx.today, contacts)
    for year in _years(tx):
        _announce(tx, year)
    RENEW.cancel(tx, _years(tx)[-1])
    own, *_rivals = (admit(tx, firm) for firm in cast.TRADERS)
    people.add(tx, own, "Goran Ristovski", "finance@pelister.example", [Role.FINANCE])
    people.add(tx, own, "Mira Jovanovska", "audit@pelister.example", [Role.READ_ONLY])
    cause = "Transient MailboxFull 4.2.2"
    undelivered.note_returned(tx, "audit@pelister.example", None, MailTrouble.BOUNCED, cause)


def _finish(tx: Transaction) -> None:
    cast.found(tx, cast.APPLICANT)
    tx.commit()
    _apply(tx, cast.APPLICANT, _years(tx)[-1], tx.now)


PARTS = (
    Scene(begin=_begin, finish=_finish),
    RENEW,
    Persona(
        N_("Trader and administrator"),
        cast.OWN.email,
        N_("Bids, nominates and trades in every market"),
    ),
    Persona(
        N_("Finance"), "finance@pelister.example", N_("Pays invoices and looks after collateral")
    ),
    Persona(
        N_("Read only"),
        "audit@pelister.example",
        N_("Sees all that is the company's, and changes nothing"),
    ),
    Persona(
        N_("Another trader"),
        cast.RIVALS[0].email,
        N_("A rival that is in default at the exchange"),
    ),
    Persona(N_("Applicant"), cast.APPLICANT.email, N_("Registers for the capacity auctions")),
    Persona(N_("Auction office"), OFFICE_EMAIL, N_("Announces auctions and approves transfers")),
)
