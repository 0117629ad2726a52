"""Checking a set of files, and importing it whole.

An import makes money and rights out of nothing, so it has two doors. Whoever runs the portal can
import for both operators from the command line. On the pages and by API, staff hand in only their
own operator's rows, and a second person, who keeps that operator's books, approves them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from uuid import UUID

from sqlmodel import col, select

from app.billing.permissions import BOOKKEEPER, BOOKKEEPERS
from app.capacity import borders
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Forbidden, NotFound, Problem, refuse_any
from app.dayahead.auctions.finding import MARKET_LOCK
from app.exchange.payouts import approvals
from app.exchange.payouts.models import Approval
from app.participants import documents
from app.participants.accounts import credentials
from app.participants.models import Company, Document
from app.runtime import archive, lookups
from app.runtime.access import AUCTION_OFFICE, EXCHANGE_OPERATOR, SYSTEM, roles_of
from app.runtime.files import Download, StoredFile, Upload
from app.runtime.inputs import Input
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.long_work import progress
from app.runtime.long_work.asking import LongWork, Outcome, Storing
from app.runtime.transaction import Transaction
from app.takeover import admissions, auctions, books, companies, members, prices, promises, reading
from app.takeover.batch import Batch, Total
from app.takeover.models import TakenRow, Takeover
from app.takeover.reading import Files, Read
from app.takeover.rows import SHEETS, PersonRow

HAND_IN = AUCTION_OFFICE | EXCHANGE_OPERATOR | BOOKKEEPER
ZIP = "application/zip"
_SUBJECTS = companies, admissions, members, auctions, promises, books, prices


@dataclass(frozen=True)
class Report:
    mistakes: Sequence[Problem]
    totals: Sequence[Total]
    new_rows: int = 0

    @property
    def is_importable(self) -> bool:
        return self.new_rows > 0 and not self.mistakes


def _totals(tx: Transaction, batch: Batch) -> Iterator[Total]:
    for model in SHEETS:
        yield Total(N_("New rows"), model.sheet, len(batch.new(model)))
        yield Total(N_("Rows taken over before"), model.sheet, batch.known[model])
    for subject in _SUBJECTS:
        yield from subject.totals(tx, batch)


def _report(tx: Transaction, batch: Batch) -> Report:
    with lookups.sharing():
        found = [*batch.mistakes, *(p for each in _SUBJECTS for p in each.mistakes(tx, batch))]
        totals = [total for total in _totals(tx, batch) if total.value]
    return Report(
        sorted(found, key=lambda each: (each.file or "", each.row or 0)),
        totals,
        sum(len(batch.new(model)) for model in SHEETS),
    )


def check(tx: Transaction, files: Files) -> Report:
    """The dry run. It stores nothing."""
    tx.actor.require(HAND_IN)
    read = reading.read_all(files, in_request=tx.actor != SYSTEM)
    return _report(tx, Batch(tx, read, tx.actor.organisation))


def _locked(tx: Transaction, read: Read) -> Batch:
    """The rows, to be judged by facts that nobody can change until the commit."""
    tx.lock_all(Lock.CALENDAR, ["capacity", MARKET_LOCK])
    tx.lock(Lock.REGISTER)
    tx.lock_all(Lock.COMPANY, tx.all(select(Company.id)))
    tx.lock_all(Lock.BOOKS, BOOKKEEPERS)
    tx.lock_all(Lock.RIGHTS, borders.directions(tx))
    tx.lock_all(Lock.PERSON, [placed.row.email for placed in read.rows[PersonRow]])
    return Batch(tx, read, tx.actor.organisation)


def _carry_out(tx: Transaction, takeover: Takeover, batch: Batch, report: Report) -> None:
    books.open_books(tx, batch)
    for subject in progress.counted(_SUBJECTS, len(_SUBJECTS)):
        subject.store(tx, batch)
    common = {"takeover_id": takeover.id, "taken_on": tx.today}
    for model in SHEETS:
        rows = [
            {"sheet": model.sheet, "key": row.key, "values": row.model_dump(mode="json"), **common}
            for row in batch.new_rows(model)
        ]
        tx.insert(TakenRow, rows)
    takeover.totals = [each._asdict() | {"value": str(each.value)} for each in report.totals]
    _decide(tx, takeover, Approval.APPROVED)
    _record(tx, takeover, "takeover.imported", rows=report.new_rows)


def _decide(tx: Transaction, takeover: Takeover, status: Approval) -> None:
    takeover.status, takeover.decided_at, takeover.decided_by = status, tx.now, tx.actor.name
    takeover.decided_by_id = approvals.maker(tx)["made_by_id"]


def _record(tx: Transaction, takeover: Takeover, action: str, **details: object) -> None:
    sha256 = tx.get(Document, takeover.document_id).sha256
    archive.record(tx, takeover.operator, action, takeover.path, None, sha256=sha256, **details)


def _keep(tx: Transaction, files: Files, report: Report) -> Takeover:
    document = documents.store(tx, None, Download(reading.zipped(files), "takeover.zip", ZIP))
    takeover = Takeover(
        operator=tx.actor.organisation,
        document_id=document.id,
        importable=report.is_importable,
        **approvals.maker(tx),
    )
    return tx.add(takeover)


def import_at_once(tx: Transaction, files: Files) -> Report:
    """For the command line: import the files, unless the report has mistakes or no new row."""
    if tx.actor != SYSTEM:
        raise Forbidden(_("A second person has to approve a takeover."))
    batch = _locked(tx, reading.read_all(files))
    if (report := _report(tx, batch)).is_importable:
        _carry_out(tx, _keep(tx, files, report), batch, report)
    return report


def hand_in(tx: Transaction, upload: Upload) -> tuple[Takeover, Report]:
    """Check the files, and keep them for approval in place of the operator's earlier ones."""
    tx.actor.require(HAND_IN)
    if tx.config.practice:
        raise Conflict(_("A practice market takes in no real companies."))
    files = reading.in_upload(upload.name, upload.read(tx))
    report = check(tx, files)
    tx.lock(Lock.REGISTER)
    waiting = select(Takeover).filter_by(operator=tx.actor.organisation, status=Approval.WAITING)
    for earlier in tx.all(waiting):
        _decide(tx, earlier, Approval.REPLACED)
    takeover = _keep(tx, files, report)
    _record(tx, takeover, "takeover.handed-in", mistakes=len(report.mistakes))
    return takeover, report


def listing(tx: Transaction) -> Listing[Takeover]:
    tx.actor.require(HAND_IN)
    operator = col(Takeover.operator)
    query = select(Takeover).where(operator.is_(None) | (operator == tx.actor.organisation))
    order = [col(Takeover.made_at), col(Takeover.id)]
    return Listing(query, order, descending=True, searched=[col(Takeover.made_by)])


def find(tx: Transaction, takeover_id: UUID) -> Takeover:
    tx.actor.require(HAND_IN)
    takeover = tx.get(Takeover, takeover_id)
    if takeover.operator not in (None, tx.actor.organisation):
        raise NotFound
    return takeover


def file_of(tx: Transaction, takeover_id: UUID) -> StoredFile:
    """The files as they were handed in. Those from the command line hold both operators' books."""
    if (takeover := find(tx, takeover_id)).operator is None:
        raise NotFound
    return tx.get(Document, takeover.document_id).file_about("takeover")


def _files(tx: Transaction, takeover: Takeover) -> Files:
    kept = tx.get(Document, takeover.document_id)
    return reading.in_upload(kept.name, tx.runtime.storage.get(kept.storage_key))


def report_of(tx: Transaction, takeover: Takeover) -> Report:
    """A dry run by today's facts while it waits, and afterwards what was imported."""
    if takeover.status is Approval.WAITING:
        return check(tx, _files(tx, takeover))
    hidden = {each.name for each in BOOKKEEPERS if each is not tx.actor.organisation}
    totals = (Total(**each)._replace(value=Decimal(each["value"])) for each in takeover.totals)
    return Report([], [total for total in totals if total.scope not in hidden])


def may_approve(tx: Transaction, takeover: Takeover) -> bool:
    """Whether the actor is a second person who keeps the books. A program is its creator."""
    person = credentials.person_behind(tx, tx.actor.id)
    if person is None or person.blocked or person.removed_at or person.id == takeover.made_by_id:
        return False
    return tx.actor.may(BOOKKEEPER) and not BOOKKEEPER.roles.isdisjoint(roles_of(person.roles))


def _require_waiting(takeover: Takeover) -> None:
    if takeover.status is not Approval.WAITING:
        raise Conflict(_("This is already decided."))


class Approved(Input):
    takeover_id: UUID


def approvable(tx: Transaction, takeover_id: UUID) -> Takeover:
    takeover = find(tx, takeover_id)
    if not may_approve(tx, takeover):
        raise Forbidden(_("A second person, who keeps the books, has to approve a takeover."))
    _require_waiting(takeover)
    return takeover


def _approve(tx: Transaction, given: Approved) -> Storing:
    """Read the files without a lock. Then check them once more, and import them."""
    read = reading.read_all(_files(tx, approvable(tx, given.takeover_id)))

    def store(tx: Transaction) -> Outcome:
        batch = _locked(tx, read)
        takeover, report = approvable(tx, given.takeover_id), _report(tx, batch)
        refuse_any(report.mistakes)
        if not report.new_rows:
            raise Conflict(_("Every row has been taken over before."))
        _carry_out(tx, takeover, batch, report)
        return Outcome(_("The files are imported."), takeover.path, {"rows": report.new_rows})

    return store


APPROVE = LongWork("takeover", N_("Takeover"), BOOKKEEPER, Approved, _approve, stores=True)


def reject(tx: Transaction, takeover_id: UUID, reason: str) -> Takeover:
    takeover = find(tx, takeover_id)
    tx.lock(Lock.REGISTER)
    _require_waiting(takeover)
    _decide(tx, takeover, Approval.REJECTED)
    takeover.reason = reason
    _record(tx, takeover, "takeover.rejected", reason=reason)
    return takeover
