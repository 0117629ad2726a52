"""An invented company applies, and the office takes its papers."""

from collections.abc import Mapping
from uuid import UUID

from app.core.market_time import DAY
from app.demo import cast
from app.demo.cast import Firm, playing
from app.participants.applications import applying, deciding, windows
from app.participants.applications.models import Channel
from app.participants.applications.procedure import Procedure
from app.runtime.inputs import parse
from app.runtime.transaction import Transaction


def company_facts(firm: Firm) -> dict[str, str]:
    return {
        "name": firm.name,
        "eic": firm.eic,
        "address": f"1 Invented Street\n{firm.city}",
        "country": firm.country,
        "register_number": "0000000",
        "legal_representatives": firm.manager,
        "vat_number": f"{firm.country}0000000000000",
    }


def send(tx: Transaction, procedure: Procedure, answers: Mapping[str, object]) -> UUID:
    """The actor applies, with invented documents."""
    started = applying.start(tx, windows.Choice(procedure=procedure.key)).id
    for key, values in answers.items():
        applying.save_section(tx, started, key, parse(procedure.section(key).model, values))
    for required in procedure.documents:
        file = cast.scan(required.title)
        enclosure = applying.NewEnclosure(file=file, issued_on=tx.today - DAY, language="en")
        applying.enclose(tx, started, required.kind, enclosure)
    applying.submit(tx, started)
    return started


def take_papers(tx: Transaction, application_id: UUID) -> None:
    """The actor, at the office, records the signed form and accepts the documents."""
    paper = deciding.Paper(received_at=tx.now, channel=Channel.HAND, signed_on=tx.today, copies=1)
    dossier = deciding.record_paper(tx, application_id, paper)
    for kind, (_enclosure, document) in dossier.latest_enclosures().items():
        deciding.accept_document(tx, application_id, kind, document.id)


def hand_in(
    tx: Transaction, firm: Firm, procedure: Procedure, answers: Mapping[str, object], office: str
) -> UUID:
    """An application that waits only for the office's confirmation."""
    with playing(tx, firm.email):
        application_id = send(tx, procedure, answers)
    with playing(tx, office):
        take_papers(tx, application_id)
    return application_id
