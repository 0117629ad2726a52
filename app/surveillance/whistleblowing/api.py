from uuid import UUID

from app.runtime.access import ANONYMOUS
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.rates import client_address
from app.surveillance.investigation import cases
from app.surveillance.investigation.api import CaseFileOut, case_file_out
from app.surveillance.models import Market
from app.surveillance.permissions import ASK_TO_INVESTIGATE, WATCH
from app.surveillance.routes import discreet, for_the_public
from app.surveillance.whistleblowing import breaches
from app.surveillance.whistleblowing.models import BreachReport, ReportStatus

api = discreet(Api, "breaches")
public = for_the_public(Api)


BREACH = "/breach-reports/<uuid:report_id>"


class BreachQuery(Paging, breaches.BreachFilter):
    pass


class BreachOut(Output):
    id: UUID
    reference: str
    market: Market
    received_at: Time
    from_memo: bool
    status: ReportStatus
    awaits_answer: bool
    case_id: UUID | None


class BreachMessageOut(Output):
    at: Time
    from_reporter: bool
    text: str


class BreachFileOut(BreachOut):
    messages: list[BreachMessageOut]


class IdentityOut(Output):
    identity: str


def _breach_out(tx: Transaction, report: BreachReport) -> BreachFileOut:
    return BreachFileOut.of(report, messages=breaches.messages(tx, report))


@api.on("GET", "/breach-reports", WATCH)
def breach_list(tx: Transaction, query: BreachQuery) -> Items[BreachOut]:
    """Reported breaches and MEMO's requests, without their words."""
    return paged(tx, breaches.listing(tx, query), query, BreachOut.of)


@api.on("GET", BREACH, WATCH)
def breach(tx: Transaction, report_id: UUID) -> BreachFileOut:
    """One report with its messages, and without its sender."""
    return _breach_out(tx, breaches.find(tx, report_id))


@api.on("POST", f"{BREACH}/messages", WATCH, 201)
def respond(tx: Transaction, report_id: UUID, body: breaches.Response) -> BreachFileOut:
    """Write to the reporter, and perhaps close the report."""
    return _breach_out(tx, breaches.respond(tx, report_id, body))


@api.on("POST", f"{BREACH}/identity", WATCH)
def identity(tx: Transaction, report_id: UUID) -> IdentityOut:
    """Show who sent one report, if they said. The look is recorded."""
    return IdentityOut(identity=breaches.reveal(tx, report_id))


@api.on("POST", f"{BREACH}/case", WATCH)
def take_up(tx: Transaction, report_id: UUID, body: cases.Filing) -> CaseFileOut:
    """Put a report into a new case, or into one that is not closed."""
    return case_file_out(tx, breaches.take_up(tx, report_id, body))


class ReportCodeOut(Output):
    code: str


class OwnReportOut(Output):
    market: Market
    received_at: Time
    status: ReportStatus
    messages: list[BreachMessageOut]


@api.on("POST", "/investigation-requests", ASK_TO_INVESTIGATE, 204)
def request_investigation(tx: Transaction, body: breaches.Request) -> None:
    """For MEMO: ask surveillance to investigate."""
    breaches.request_investigation(tx, body)


@public.on("POST", "/breach-reports", ANONYMOUS, 201)
def report(tx: Transaction, body: breaches.NewReport) -> ReportCodeOut:
    """Report a suspected breach. A token is ignored. Keep the code: it is not shown again."""
    return ReportCodeOut(code=breaches.report(tx, body, client_address()))


@public.on("POST", "/breach-reports/follow-up", ANONYMOUS)
def follow_up(tx: Transaction, body: breaches.FollowUp) -> OwnReportOut:
    """Read a report by its code and, with `text`, add to it."""
    found = breaches.follow_up(tx, body, client_address())
    return OwnReportOut.of(found, messages=breaches.messages(tx, found))
