"""MEPSO sends each border's auction rules to the regulator, who approves or returns them (XB 7)."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from pydantic import Field
from sqlmodel import col, select

from app.capacity import borders
from app.capacity.borders import Border, Mode
from app.capacity.reports.models import Approval, RulesSubmission
from app.core.i18n import N_, Labelled, Text, _
from app.core.market_time import DAY, at, month_end
from app.core.refusal import Conflict, NotFound, Refusal
from app.participants import bodies, documents, notices
from app.participants.event_kinds import EventKind
from app.participants.models import Document
from app.runtime import archive
from app.runtime.access import AUCTION_OFFICE, Organisation, Permission, Role
from app.runtime.files import StoredFile, Upload
from app.runtime.inputs import Input, Line, Paragraphs, Whole, Year
from app.runtime.locks import Lock
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction
from app.runtime.work import Task

RULE = "XB 7/rules"
PATH = "/capacity/reports/rules"
DECIDE = Permission.of(Role.REGULATOR)
NOTICE = timedelta(days=60)  # how long before it is due the deadline joins the work list


class SubmissionDeadline(Input):
    month: Whole = Field(default=10, ge=1, le=12, title=N_("Month of the year before"))
    day: Whole = Field(default=31, ge=1, le=31, title=N_("Last day"))


DEADLINE = Setting(
    "rules-submission",
    N_("Auction rules: deadline to send them to the regulator"),
    SubmissionDeadline,
    AUCTION_OFFICE,
)


class NewSubmission(Input):
    border: Line = Field(title=N_("Border"))
    year: Year = Field(title=N_("Year in which they apply"))
    file: Upload = Field(title=N_("The auction rules"), description=N_("A PDF."))


class Verdict(Labelled):
    APPROVED = Approval.APPROVED.value, N_("Approve the rules")
    RETURNED = Approval.RETURNED.value, N_("Return them to MEPSO")


class RulesDecision(Input):
    decision: Verdict = Field(title=N_("Decision"))
    reasons: Paragraphs | None = Field(
        default=None, title=N_("Reasons"), description=N_("Needed if they are not approved.")
    )


def due_at(tx: Transaction, year: int) -> datetime:
    deadline = DEADLINE.in_force(tx)
    last = month_end(date(year - 1, deadline.month, 1))
    return at(last.replace(day=min(deadline.day, last.day)) + DAY)


def own_borders(tx: Transaction) -> list[Border]:
    return [border for border in borders.all_borders(tx) if border.mode is not Mode.REGIONAL]


def _latest(tx: Transaction, border: str, year: int) -> RulesSubmission | None:
    same = select(RulesSubmission).filter_by(border=border, year=year)
    return tx.first(same.order_by(col(RulesSubmission.id).desc()))


def _tell(tx: Transaction, sent: RulesSubmission, sender: Organisation, *paragraphs: Text) -> None:
    to_regulator = sender is Organisation.MEPSO
    subject = Text(
        "Auction rules for the border with %(border)s, %(year)s", border=sent.border, year=sent.year
    )
    receiver = bodies.company_of(tx, Organisation.REGULATOR if to_regulator else Organisation.MEPSO)
    message = notices.Message(
        sender, EventKind.OFFICE_RULES_APPROVAL.of(sent.id), subject, paragraphs, PATH
    )
    notices.send(tx, receiver.id, message, mail_to=DECIDE if to_regulator else AUCTION_OFFICE)
    details = {"border": sent.border, "year": sent.year}
    archive.record(tx, Organisation.MEPSO, f"rules.{sent.status}", PATH, None, **details)


def submit(tx: Transaction, given: NewSubmission) -> RulesSubmission:
    """Late ones are taken too, and shown as late."""
    tx.actor.require(AUCTION_OFFICE)
    tx.lock(Lock.REGISTER, "auction rules")
    border = borders.find(tx, given.border)
    if border.mode is Mode.REGIONAL:
        message = _("A regional office auctions this border under its own rules.")
        raise Refusal(message, rule=RULE, field="border")
    if given.year < tx.today.year:
        raise Refusal(_("That year is over."), rule=RULE, field="year")
    earlier = _latest(tx, border.code, given.year)
    if earlier and earlier.status is Approval.WAITING:
        raise Conflict(_("The regulator has not yet decided on the rules sent before."), rule=RULE)
    sent = RulesSubmission(
        border=border.code,
        year=given.year,
        document_id=documents.keep(tx, None, given.file).id,
        due_at=due_at(tx, given.year),
        submitted_at=tx.now,
        submitted_by=tx.actor.name,
    )
    _tell(tx, tx.add(sent), Organisation.MEPSO, Text("MEPSO asks you to approve these rules."))
    return sent


def _sees_all(tx: Transaction) -> bool:
    return tx.actor.may(AUCTION_OFFICE | DECIDE)


def submissions(tx: Transaction) -> Sequence[RulesSubmission]:
    """Approved rules are public."""
    query = select(RulesSubmission).order_by(col(RulesSubmission.id).desc())
    return tx.all(query if _sees_all(tx) else query.filter_by(status=Approval.APPROVED))


def find(tx: Transaction, number: int) -> RulesSubmission:
    sent = tx.session.get(RulesSubmission, number) if number < 2**63 else None
    if sent is None or not (_sees_all(tx) or sent.status is Approval.APPROVED):
        raise NotFound
    return sent


def text_of(tx: Transaction, number: int) -> StoredFile:
    return tx.get(Document, find(tx, number).document_id).file_about(f"auction-rules-{number}")


def decide(tx: Transaction, number: int, given: RulesDecision) -> RulesSubmission:
    tx.actor.require(DECIDE)
    tx.lock(Lock.REGISTER, "auction rules")
    sent = find(tx, number)
    if sent.status is not Approval.WAITING:
        raise Conflict(_("This is already decided."), rule=RULE)
    approved = given.decision is Verdict.APPROVED
    if not approved and not given.reasons:
        raise Refusal(_("Say why the rules are returned."), rule=RULE, field="reasons")
    sent.status = Approval(given.decision.value)
    sent.decided_at, sent.decided_by, sent.reasons = tx.now, tx.actor.name, given.reasons
    verdict = (
        Text("The regulator has approved these rules.")
        if approved
        else Text("The regulator has returned these rules.")
    )
    reasons = [Text("Reason: %(reason)s", reason=given.reasons)] if given.reasons else []
    _tell(tx, sent, Organisation.REGULATOR, verdict, *reasons)
    return sent


def for_office(tx: Transaction) -> Iterator[Task]:
    coming = tx.today.year + 1
    is_near = tx.now >= due_at(tx, coming) - NOTICE
    for border in own_borders(tx):
        for year in (tx.today.year, coming):
            latest = _latest(tx, border.code, year)
            if latest.status is Approval.RETURNED if latest else year == coming and is_near:
                title = _(
                    "Send the regulator the auction rules for %(border)s, %(year)s",
                    border=border.code,
                    year=year,
                )
                link = f"{PATH}/new?border={border.code}&year={year}"
                yield Task(title, link, due_at(tx, year), RULE)


def for_regulator(tx: Transaction) -> Iterator[Task]:
    for sent in tx.all(select(RulesSubmission).filter_by(status=Approval.WAITING)):
        title = _(
            "Decide on the auction rules for %(border)s, %(year)s",
            border=sent.border,
            year=sent.year,
        )
        yield Task(title, f"{PATH}/{sent.id}/decision", rule=RULE)
