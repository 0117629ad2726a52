"""Correcting the day on which a contract was signed, from which its report is due (FRR 21)."""

from pydantic import Field

from app.balancing import notifying, terms
from app.balancing.permissions import RUN
from app.balancing.procurement import contracts
from app.core.i18n import N_, Text, _
from app.core.market_time import day_of, show_deadline
from app.core.refusal import NotFound
from app.participants import bodies, notices
from app.participants.corrections.correcting import Correctable, Fact, Plan, uuid_of
from app.participants.event_kinds import EventKind
from app.participants.models import Document
from app.proofs.copies import REGULATOR
from app.runtime.access import Organisation
from app.runtime.inputs import Day, Input
from app.runtime.transaction import Transaction


class SigningDay(Input):
    signed_on: Day = Field(title=N_("Signed by both on"))


def _find(tx: Transaction, subject: str) -> Fact:
    contract = contracts.find(tx, uuid_of(subject))
    if not contract.signed_on:
        raise NotFound
    title = Text("the signing of contract %(number)s", number=contract.number)
    path, values = "/balancing/statements", {"signed_on": contract.signed_on}
    return Fact(title, Organisation.MEPSO, contract.company_id, path, values)


def _plan(tx: Transaction, subject: str, given: SigningDay) -> Plan:
    contract, day = contracts.locked(tx, uuid_of(subject), contracts.SIGNING), given.signed_on
    scanned_on = day_of(tx.get(Document, contract.scan_id).uploaded_at)
    contracts.require_possible_signing(tx, contract, day, scanned_on)
    due_at = terms.end_of_days(day, terms.CAPACITY.in_force(tx, day).report_days)
    record = Plan.setting(contract, signed_on=day, report_due_at=due_at)
    if not contract.reported_at:
        due = _("The report to the regulator is due before %(due)s.", due=show_deadline(due_at))
        return Plan.joining(record, Plan([due]))

    def report_again() -> None:
        subject = Text("Corrected report on contract %(number)s for mFRR", number=contract.number)
        about = EventKind.OFFICE_CONTRACT_REPORTED.of(contract.id)
        news = notifying.message(None, about, subject, f"{tx.config.url}{contract.path}/report.pdf")
        regulator = bodies.company_of(tx, Organisation.REGULATOR)
        notices.send(tx, regulator.id, news, mail_to=REGULATOR)

    return Plan.joining(record, Plan([_("The regulator gets the corrected report.")], report_again))


SIGNING_DAY = Correctable("reserve-contract", RUN, SigningDay, _find, _plan)
