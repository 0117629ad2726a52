from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.billing.permissions import BOOKKEEPER
from app.exchange.payouts.models import Approval
from app.runtime.files import FileInput
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import ZipArchive
from app.runtime.transaction import Transaction
from app.runtime.web import deferring
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.deferring import BackgroundJobOut
from app.takeover import blanks, importing
from app.takeover.importing import HAND_IN, Report
from app.takeover.models import PATH, Takeover

api = Api("takeover", PATH)


class MistakeOut(Output):
    file: str | None
    row: int | None
    column: str | None
    message: str


class TakeoverTotalOut(Output):
    label: str = Field(description="In English, whatever the caller's language.")
    scope: str = Field(description="The operator, direction or file.")
    value: Decimal
    unit: str


class TakeoverOut(Output):
    id: UUID
    status: Approval
    made_at: Time
    made_by: str
    decided_at: Time | None
    decided_by: str | None
    reason: str | None


class TakeoverReportOut(TakeoverOut):
    importable: bool = Field(description="It waits, and has new rows and no mistake.")
    mistakes: list[MistakeOut]
    totals: list[TakeoverTotalOut]


def _out(takeover: Takeover, report: Report) -> TakeoverReportOut:
    return TakeoverReportOut.of(
        takeover,
        importable=report.is_importable,
        mistakes=[MistakeOut.of(each) for each in report.mistakes],
        totals=[TakeoverTotalOut.of(each) for each in report.totals],
    )


@api.on("GET", "/templates", HAND_IN)
def templates(tx: Transaction) -> ZipArchive:
    """A ZIP of the empty files that the caller's operator can hand in."""
    return blanks.download(tx, blanks.templates(tx), "templates")


@api.on("GET", "/example", HAND_IN)
def example(tx: Transaction) -> ZipArchive:
    """A ZIP of the same files, filled in with an invented market."""
    return blanks.download(tx, blanks.example(tx), "example")


@api.on("POST", "", HAND_IN, 201)
def hand_in(tx: Transaction, body: FileInput) -> TakeoverReportOut:
    """Hand in a ZIP of files for a dry run, which names every mistake. Nothing is imported."""
    return _out(*importing.hand_in(tx, body.file))


@api.on("GET", "", HAND_IN)
def takeovers(tx: Transaction, query: Paging) -> Items[TakeoverOut]:
    """The sets of files that were handed in, newest first."""
    return paged(tx, importing.listing(tx), query, TakeoverOut.of)


@api.on("GET", "/<uuid:takeover_id>", HAND_IN)
def takeover(tx: Transaction, takeover_id: UUID) -> TakeoverReportOut:
    """A dry run by today's facts while it waits, and afterwards the totals that were imported."""
    found = importing.find(tx, takeover_id)
    return _out(found, importing.report_of(tx, found))


@api.on("GET", "/<uuid:takeover_id>/files", HAND_IN)
def files(tx: Transaction, takeover_id: UUID) -> ZipArchive:
    """The files as they were handed in."""
    return importing.file_of(tx, takeover_id)


@api.on("POST", "/<uuid:takeover_id>/approve", BOOKKEEPER, 202)
def approve(tx: Transaction, takeover_id: UUID) -> BackgroundJobOut:
    """Import the files in the background, all or nothing. Whoever handed them in cannot."""
    approved = importing.Approved(takeover_id=importing.approvable(tx, takeover_id).id)
    return deferring.to_program(tx, importing.APPROVE, approved)


@api.on("POST", "/<uuid:takeover_id>/reject", HAND_IN)
def reject(tx: Transaction, takeover_id: UUID, body: Reason) -> TakeoverOut:
    """Set waiting files aside."""
    return TakeoverOut.of(importing.reject(tx, takeover_id, body.reason))
