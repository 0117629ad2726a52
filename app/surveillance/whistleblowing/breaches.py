"""Reports of suspected breaches (COC 7), and MEMO's requests to investigate (MKT 8).

Of a reporter the portal keeps only what is typed, encrypted. It never mails a reporter, and its
archive does not note that a report came.
"""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from ipaddress import IPv6Address, IPv6Network
from uuid import UUID

from pydantic import Field
from sqlmodel import col, func, select

from app.core.i18n import N_, Text, _
from app.core.market_time import HOUR
from app.core.refusal import Conflict, NotFound, Refusal, TooOften
from app.runtime import secrecy
from app.runtime.inputs import Input, Line, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.references import reference_column
from app.runtime.throttle import Throttle
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.investigation import cases
from app.surveillance.investigation.models import Case
from app.surveillance.models import Market
from app.surveillance.permissions import (
    ASK_TO_INVESTIGATE,
    markets_of,
    require_watched,
    watchers_of,
)
from app.surveillance.whistleblowing.models import BreachMessage, BreachReport, ReportStatus

RULE = "COC 7/report"
MAX_MESSAGES = 40  # of the reporter's

_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # Crockford's: 20 of them are 100 bits
# Letters that are taken for digits, and Cyrillic ones that look like Latin.
_MISREAD = str.maketrans("OILАВЕЅЈКМНОРСТУХ", "011ABESJKMH0PCTYX")
_REPORTS = Throttle("breach-report", 5, timedelta(hours=1))
_FIRST_REPORT = Throttle("first-breach-report", 1, timedelta(hours=1))
_ALL_REPORTS = Throttle("all-breach-reports", 100, timedelta(hours=1))
_VISITS = Throttle("breach-follow-up", 30, timedelta(minutes=15))


class Request(Input):
    market: Market = Field(title=N_("Market"))
    text: Paragraphs = Field(
        title=N_("What happened"),
        description=N_("Who did what, when, and in which product? How do you know?"),
    )


class NewReport(Request):
    identity: Line | None = Field(
        default=None,
        title=N_("Your name, and how to reach you"),
        description=N_("You need not say. Only those who watch that market can have it shown."),
    )


class FollowUp(Input):
    code: Line = Field(title=N_("Your code"))
    text: Paragraphs | None = Field(default=None, title=N_("Add to your report"))


class Response(Input):
    text: Paragraphs = Field(
        title=N_("Message to the reporter"), description=N_("Whoever holds the code can read it.")
    )
    close: bool = Field(default=False, title=N_("Close the report"))


class BreachFilter(Input):
    status: ReportStatus | None = Field(default=None, title=N_("Status"))
    awaits_answer: bool = Field(default=False, title=N_("Waits for you"))


@dataclass(frozen=True, slots=True)
class Message:
    at: datetime
    from_reporter: bool
    text: str


def _digest(code: str) -> str:
    return secrecy.digest(re.sub(r"[\s\-–]", "", code.upper()).translate(_MISREAD))


def _line_of(address: str) -> str:
    """The sender's address or, with IPv6, its network, all of whose addresses it can use."""
    try:
        sender = IPv6Address(address)
    except ValueError:
        return address
    return str(sender.ipv4_mapped or IPv6Network((int(sender), 64), strict=False))


def _count(tx: Transaction, throttle: Throttle, address: str) -> None:
    """Count a sender under a keyed hash. A plain one could be found by trying all addresses."""
    throttle.spend(tx, secrecy.key_for(tx.config, f"reporter {_line_of(address)}").hex())


def _count_among_all(tx: Transaction) -> None:
    try:
        _ALL_REPORTS.spend(tx, "everyone")
    except TooOften as refusal:
        message = _(
            "Too many reports are coming in just now, and yours was not taken. "
            "Send it again in %(minutes)s min.",
            minutes=(refusal.retry_after or 0) // 60,
        )
        raise TooOften(message, retry_after=refusal.retry_after) from None


def _was_just_told(tx: Transaction, report: BreachReport) -> bool:
    """Whether another report, of the last hour, still waits for the same watchers."""
    others = select(BreachReport.id).filter_by(market=report.market, awaits_answer=True)
    recent = BreachReport.received_at > tx.now - HOUR, BreachReport.id != report.id
    return tx.first(others.where(*recent)) is not None


def _write(tx: Transaction, report: BreachReport, text: str, *, from_reporter: bool) -> None:
    sealed = secrecy.seal(tx.config, text.encode())
    tx.add(
        BreachMessage(
            report_id=report.id, at=tx.now, from_reporter=from_reporter, sealed_text=sealed
        )
    )
    is_news, report.awaits_answer = from_reporter and not report.awaits_answer, from_reporter
    if is_news and not _was_just_told(tx, report):  # or anyone could fill their mailboxes
        subject = Text("A report waits for you")
        confidential_notices.tell_staff(tx, watchers_of(report.market), subject, report.path)


def _receive(
    tx: Transaction, sent: Request, code: str | None, identity: str | None
) -> BreachReport:
    report = BreachReport(
        market=sent.market,
        code_digest=_digest(code) if code else None,
        received_at=tx.now,
        awaits_answer=False,
        sealed_identity=secrecy.seal(tx.config, identity.encode()) if identity else None,
    )
    _write(tx, tx.add(report), sent.text, from_reporter=True)
    return report


def report(tx: Transaction, new: NewReport, address: str) -> str:
    """File a report, and return its follow-up code, of which only a digest is kept."""
    _count(tx, _REPORTS, address)
    try:
        _count(tx, _FIRST_REPORT, address)  # it is always taken, so a flood shuts nobody else out
    except TooOften:
        _count_among_all(tx)
    code = "-".join("".join(secrets.choice(_ALPHABET) for _n in range(5)) for _group in range(4))
    _receive(tx, new, code, new.identity)
    return code


def follow_up(tx: Transaction, sent: FollowUp, address: str) -> BreachReport:
    _count(tx, _VISITS, address)
    if sent.text:
        tx.lock(Lock.CASES)
    found = tx.first(select(BreachReport).filter_by(code_digest=_digest(sent.code)))
    if found is None:
        raise Refusal(_("No report has this code. Check how it is typed."), field="code")
    if sent.text:
        if sum(each.from_reporter for each in messages(tx, found)) >= MAX_MESSAGES:
            message = _("A report takes at most %(most)s messages.", most=MAX_MESSAGES)
            raise Conflict(message, field="text")
        _write(tx, found, sent.text, from_reporter=True)
    return found


def request_investigation(tx: Transaction, request: Request) -> None:
    """Ask surveillance to investigate. It may decline, and the asker does not learn the outcome."""
    tx.actor.require(ASK_TO_INVESTIGATE)
    if not request.market.is_exchange:
        raise Refusal(_("Others watch this market."), rule="MKT 8/independent", field="market")
    confidential_notices.record(
        tx, "investigation-requested", _receive(tx, request, None, tx.actor.name).path
    )


def messages(tx: Transaction, report: BreachReport) -> list[Message]:
    query = select(BreachMessage).filter_by(report_id=report.id).order_by(col(BreachMessage.id))
    return [
        Message(each.at, each.from_reporter, secrecy.unseal(tx.config, each.sealed_text).decode())
        for each in tx.all(query)
    ]


def listing(tx: Transaction, wanted: BreachFilter) -> Listing[BreachReport]:
    query = select(BreachReport).where(col(BreachReport.market).in_(markets_of(tx.actor)))
    if wanted.status:
        query = query.filter_by(status=wanted.status)
    if wanted.awaits_answer:
        query = query.filter_by(awaits_answer=True)
    order = [col(BreachReport.received_at), col(BreachReport.id)]
    return Listing(query, order, True, [reference_column("R", BreachReport.id)])


def waiting(tx: Transaction) -> int:
    watched = col(BreachReport.market).in_(markets_of(tx.actor))
    return tx.first(select(func.count()).where(watched, col(BreachReport.awaits_answer))) or 0


def of_case(tx: Transaction, case: Case) -> Sequence[BreachReport]:
    return tx.all(select(BreachReport).filter_by(case_id=case.id))


def find(tx: Transaction, report_id: UUID) -> BreachReport:
    found = tx.get(BreachReport, report_id)
    require_watched(tx.actor, found.market)
    return found


def reveal(tx: Transaction, report_id: UUID) -> str:
    """Decrypt a report for a watcher. The look is recorded, but not what was seen."""
    found = find(tx, report_id)
    if found.sealed_identity is None:
        raise NotFound(_("The reporter gave no name."))
    confidential_notices.record(tx, "identity-shown", found.path)
    return secrecy.unseal(tx.config, found.sealed_identity).decode()


def respond(tx: Transaction, report_id: UUID, response: Response) -> BreachReport:
    tx.lock(Lock.CASES)
    found = find(tx, report_id)
    _write(tx, found, response.text, from_reporter=False)
    if response.close:
        found.status = ReportStatus.CLOSED
    confidential_notices.record(tx, "breach-report-answered", found.path, closed=response.close)
    return found


def take_up(tx: Transaction, report_id: UUID, filing: cases.Filing) -> Case:
    """Put a report into a case, which points to it and copies none of its words."""
    tx.lock(Lock.CASES)
    found = find(tx, report_id)
    if found.case_id:
        raise Conflict(_("The report is already in a case."), rule=RULE)
    case = cases.case_for(tx, filing, found.market, found.reference, found.reference)
    found.case_id, found.status, found.awaits_answer = case.id, ReportStatus.TAKEN_UP, False
    return case
