from datetime import date
from decimal import Decimal
from functools import partial
from uuid import UUID

from pydantic import Field

from app.capacity.payment import annexes, cases, effects, measures, overviews
from app.capacity.payment.annex_pdf import pdf_of
from app.capacity.payment.models import Annex, AnnexStatus, Scheme, Stage, State
from app.capacity.payment.overviews import InstalmentRow, PromiseRow
from app.capacity.payment.terms import MEPSO_STAFF
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.files import FileInput
from app.runtime.inputs import Line, Reason
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, ScanFile
from app.runtime.previews import Previewed, PreviewedReason, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.previewing import SEND_IT_BACK, EffectsOut

api = Api("capacity_payment", "/capacity", Organisation.MEPSO)

ANNEX = "/annexes/<uuid:annex_id>"


class PromiseQuery(Paging):
    auction_id: Line | None = Field(
        default=None, description="Daily and intraday capacity is listed only by its auction."
    )


class InstalmentQuery(Paging):
    late: bool = False


class PreviewedPardon(Previewed, measures.Pardon):
    pass


class PreviewedEnding(Previewed, measures.Ending):
    pass


class PromiseOut(Output):
    company_id: UUID
    auction_id: str
    period: int
    direction: str
    cai: str
    starts_at: Time
    ends_at: Time
    mw: int
    price: Decimal
    fee: Decimal
    state: State
    rule: str | None = Field(description="Under which it is lost or taken away.")
    invoice_id: UUID | None


class InstalmentOut(Output):
    id: UUID
    company_id: UUID
    border: str
    scheme: Scheme
    month: date
    invoice_on: date
    due_on: date
    last_day: date | None = Field(description="On which a payment is still in time.")
    cure_by: date | None
    stage: Stage
    invoice_id: UUID | None
    pardoned_at: Time | None
    waits_for: str | None = Field(
        default=None, description="What keeps it undecided although its deadline has passed."
    )


class AnnexOut(Output):
    id: UUID
    auction_id: str
    company_id: UUID
    sent_at: Time | None = Field(description="When MEPSO sent its signed copy.")
    due_at: Time = Field(description="It binds only once `sent_at` is set, and can move then.")
    returned_at: Time | None
    checked_at: Time | None
    rejection: str | None
    pardoned_at: Time | None
    status: AnnexStatus


class AnnexPreviewOut(Output):
    if_accepted: list[str]
    if_rejected: list[str]
    preview: str = Field(description=SEND_IT_BACK)


class CaseOut(Output):
    id: UUID
    company_id: UUID
    text: str
    opened_at: Time
    closed_at: Time | None
    outcome: str | None


class TerminationOut(Output):
    id: UUID
    company_id: UUID
    year: int
    reason: str
    ended_at: Time
    lifted_at: Time | None


def _promise(row: PromiseRow) -> PromiseOut:
    return PromiseOut.of(row.promise, fee=row.fee, invoice_id=row.invoice and row.invoice.id)


def _instalment(tx: Transaction, row: InstalmentRow) -> InstalmentOut:
    invoice = row.invoice
    actual = {"invoice_on": invoice.issued_on, "due_on": invoice.due_on} if invoice else {}
    return InstalmentOut.of(row.instalment, **actual, waits_for=overviews.awaited(tx, row))


def _annex(tx: Transaction, annex: Annex) -> AnnexOut:
    return AnnexOut.of(annex, status=annex.status(tx.now))


@api.on("GET", "/promises", overviews.READER)
def promise_list(tx: Transaction, query: PromiseQuery) -> Items[PromiseOut]:
    """Won capacity by month, and whether it is promised, allocated or lost.

    A win is a promise until its conditions are met. Only allocated capacity can be nominated.
    """
    return paged(tx, overviews.promises(tx, auction_id=query.auction_id), query, _promise)


@api.on("GET", "/instalments", overviews.READER)
def instalment_list(tx: Transaction, query: InstalmentQuery) -> Items[InstalmentOut]:
    """Planned and issued invoices for capacity, with their deadlines.

    The latest due day comes first. `late` keeps those that are overdue or in default, and those
    whose late payment can be or has been cured.
    """
    return paged(tx, overviews.instalments(tx, late=query.late), query, partial(_instalment, tx))


@api.on("GET", "/instalments/<uuid:instalment_id>/pardon", AUCTION_OFFICE)
def pardon_preview(tx: Transaction, instalment_id: UUID) -> EffectsOut:
    """What lifting a bar for late payment would change."""
    return EffectsOut.telling(effects.of_pardon(tx, measures.barring(tx, instalment_id)))


@api.on("POST", "/instalments/<uuid:instalment_id>/pardon", AUCTION_OFFICE)
def pardon(tx: Transaction, instalment_id: UUID, body: PreviewedPardon) -> InstalmentOut:
    """Lift a bar for late payment: that of weekly capacity once all is paid, or a quashed one."""
    return InstalmentOut.of(measures.pardon(tx, instalment_id, body, body.preview))


@api.on("GET", "/annexes", annexes.READER)
def annex_list(tx: Transaction, query: Paging) -> Items[AnnexOut]:
    """Contract annexes under the Bulgarian rules.

    The latest deadline comes first.
    """
    return paged(tx, annexes.listing(tx), query, lambda row: _annex(tx, row.annex))


@api.on("GET", f"{ANNEX}/pdf", annexes.READER)
def annex_pdf(tx: Transaction, annex_id: UUID) -> PdfFile:
    """The annex to sign."""
    return pdf_of(tx, annexes.find(tx, annex_id))


@api.on("POST", f"{ANNEX}/signed-copy", AUCTION_OFFICE)
def send_signed(tx: Transaction, annex_id: UUID, body: FileInput) -> AnnexOut:
    """Send the winner the scan of the annex as MEPSO has signed it, which starts its deadline."""
    return _annex(tx, annexes.send_signed(tx, annex_id, body.file))


@api.on("GET", f"{ANNEX}/signed-copy", annexes.READER)
def annex_signed_copy(tx: Transaction, annex_id: UUID) -> ScanFile:
    """The annex as MEPSO has signed it; 404 until it is sent."""
    return annexes.signed_copy_of(tx, annexes.find(tx, annex_id))


@api.on("GET", f"{ANNEX}/scan", annexes.READER)
def annex_scan(tx: Transaction, annex_id: UUID) -> ScanFile:
    """The signed annex that the winner returned, as a scan.

    404 until one is returned.
    """
    return annexes.scan_of(tx, annexes.find(tx, annex_id))


@api.on("POST", f"{ANNEX}/scan", annexes.SIGNER | AUCTION_OFFICE)
def hand_in(tx: Transaction, annex_id: UUID, body: annexes.SignedScan) -> AnnexOut:
    """Return the signed and sealed annex.

    It is refused with 409 if the annex is overdue or a signed one is already in. Leave out
    `received_at`, which only the office may give (422).
    """
    return _annex(tx, annexes.hand_in(tx, annex_id, body))


@api.on("POST", f"{ANNEX}/reject", AUCTION_OFFICE)
def reject(tx: Transaction, annex_id: UUID, body: PreviewedReason) -> AnnexOut:
    """Reject a returned scan."""
    return _annex(tx, annexes.reject(tx, annex_id, body.reason, body.preview))


@api.on("POST", f"{ANNEX}/accept", AUCTION_OFFICE)
def accept(tx: Transaction, annex_id: UUID, body: Previewed) -> AnnexOut:
    """Record that the last scan is in order. This takes back a rejection, with all that it cost."""
    return _annex(tx, annexes.accept(tx, annex_id, body.preview))


@api.on("GET", f"{ANNEX}/preview", AUCTION_OFFICE)
def annex_preview(tx: Transaction, annex_id: UUID) -> AnnexPreviewOut:
    """What accepting or rejecting the last scan would change."""
    shown = effects.of_scan(tx, annexes.find(tx, annex_id))
    return AnnexPreviewOut.of(shown, preview=fingerprint(shown))


@api.on("GET", f"{ANNEX}/pardon", AUCTION_OFFICE)
def pardon_annex_preview(tx: Transaction, annex_id: UUID) -> EffectsOut:
    """What lifting the suspension for a missed annex would change."""
    return EffectsOut.telling(effects.of_pardon(tx, measures.barring_annex(tx, annex_id)))


@api.on("POST", f"{ANNEX}/pardon", AUCTION_OFFICE)
def pardon_annex(tx: Transaction, annex_id: UUID, body: PreviewedReason) -> AnnexOut:
    """Lift a quashed suspension for a missed annex."""
    return _annex(tx, measures.pardon_annex(tx, annex_id, body.reason, body.preview))


@api.on("GET", "/payment-cases", MEPSO_STAFF)
def case_list(tx: Transaction, query: Paging) -> Items[CaseOut]:
    """What could not be undone by itself, and is left to the office."""
    return paged(tx, cases.listing(tx), query, lambda row: CaseOut.of(row.case))


@api.on("POST", "/payment-cases/<uuid:case_id>/close", MEPSO_STAFF)
def close(tx: Transaction, case_id: UUID, body: Reason) -> CaseOut:
    """Close a case, saying what was decided."""
    return CaseOut.of(cases.close(tx, case_id, body.reason))


@api.on("GET", "/terminations", MEPSO_STAFF)
def termination_list(tx: Transaction) -> Items[TerminationOut]:
    """Contracts that the office has ended."""
    return Items(items=[TerminationOut.of(each) for each, _company in measures.terminations(tx)])


@api.on("POST", "/terminations/preview", AUCTION_OFFICE)
def terminate_preview(tx: Transaction, body: measures.Ending) -> EffectsOut:
    """What ending a contract would change. Nothing is stored."""
    return EffectsOut.telling(effects.of_ending(tx, measures.ending(tx, body)))


@api.on("POST", "/terminations", AUCTION_OFFICE, 201)
def terminate(tx: Transaction, body: PreviewedEnding) -> TerminationOut:
    """End a company's contract for a year."""
    return TerminationOut.of(measures.terminate(tx, body, body.preview))


@api.on("GET", "/terminations/<uuid:termination_id>/reinstate", AUCTION_OFFICE)
def reinstate_preview(tx: Transaction, termination_id: UUID) -> EffectsOut:
    """What taking back the ending of a contract would change."""
    return EffectsOut.telling(effects.of_reinstating(tx, measures.in_force(tx, termination_id)))


@api.on("POST", "/terminations/<uuid:termination_id>/reinstate", AUCTION_OFFICE)
def reinstate(tx: Transaction, termination_id: UUID, body: PreviewedReason) -> TerminationOut:
    """Take back the ending of a contract."""
    return TerminationOut.of(measures.reinstate(tx, termination_id, body.reason, body.preview))
