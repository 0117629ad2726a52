"""A member's reports of changes (MKT 18), and of whatever else MEMO has asked for."""

from collections.abc import Sequence
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, NotFound
from app.exchange import notifying
from app.exchange.membership import members
from app.exchange.membership.members import OWN_PATH
from app.exchange.membership.models import ChangeReport
from app.exchange.membership.procedure import BALANCE_PARTIES, CONDITIONS
from app.exchange.permissions import MANAGE, OPERATE
from app.participants import documents
from app.participants.event_kinds import EventKind
from app.participants.models import Document
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Eic, Input, Line, Paragraphs, PostalAddress
from app.runtime.transaction import Transaction


class NewReport(Input):
    text: Paragraphs = Field(
        title=N_("What has changed"),
        description=N_(
            "Name, legal form, seat, owners or authorised people; or a proof asked for."
        ),
    )
    name: Line | None = Field(default=None, title=N_("New name of the company"))
    address: PostalAddress | None = Field(default=None, title=N_("New official address"))
    balance_party: Eic | None = Field(
        default=None, title=N_("EIC of the new balance responsible party")
    )
    scan: Upload | None = Field(default=None, title=N_("Document"))


def of_member(tx: Transaction, company_id: UUID) -> Sequence[ChangeReport]:
    query = select(ChangeReport).filter_by(company_id=company_id)
    return tx.all(query.order_by(col(ChangeReport.reported_at).desc()))


def report(tx: Transaction, given: NewReport) -> ChangeReport:
    company_id = members.for_change(tx, MANAGE).company_id
    details = given.model_dump(exclude={"scan"})
    scan_id = documents.keep(tx, company_id, given.scan, "scan").id if given.scan else None
    notifying.record(tx, company_id, "change-report.filed", **details)
    return tx.add(
        ChangeReport(company_id=company_id, scan_id=scan_id, reported_at=tx.now, **details)
    )


def scan(tx: Transaction, report_id: UUID) -> StoredFile:
    found = tx.get(ChangeReport, report_id)
    members.find(tx, found.company_id)
    if not found.scan_id:
        raise NotFound
    return tx.get(Document, found.scan_id).file_about(f"change-report-{report_id.hex[:8]}")


def decide(tx: Transaction, report_id: UUID, refusal: str | None = None) -> ChangeReport:
    """Refuse a report, or accept it and put its name, address and balance party in force."""
    tx.actor.require(OPERATE)
    found = tx.get(ChangeReport, report_id)
    member = members.for_change(tx, OPERATE, found.company_id)
    if found.decided_at:
        raise Conflict(_("This is already decided."))
    found.decided_at, found.accepted, found.refusal = tx.now, refusal is None, refusal
    notifying.record(tx, member.company_id, "change-report.decided", id=found.id, refusal=refusal)
    if refusal is not None:
        why = Text("Reason: %(reason)s", reason=refusal)
        notifying.tell(
            tx,
            member.company_id,
            OWN_PATH,
            EventKind.MEMBER_REPORT_REFUSED.of(report_id),
            Text("Your report is not accepted"),
            why,
        )
        return found
    if party := found.balance_party:
        if BALANCE_PARTIES.is_loaded(tx) and not BALANCE_PARTIES.entry(tx, party):
            message = _("%(eic)s is not listed as a balance responsible party.", eic=party)
            raise Conflict(message, rule=CONDITIONS)
        member.balance_party, member.lacks_balance_party = party, False
    company = members.company(tx, member)
    company.name, company.address = found.name or company.name, found.address or company.address
    notifying.tell(
        tx,
        member.company_id,
        OWN_PATH,
        EventKind.MEMBER_REPORT_ACCEPTED.of(report_id),
        Text("Your report is accepted"),
        mail_to=MANAGE,
    )
    return found
