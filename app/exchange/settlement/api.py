from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.core.exact import from_cents
from app.exchange.collateral.api import Amounts
from app.exchange.fees import interest
from app.exchange.market.models import Product
from app.exchange.membership import members
from app.exchange.payouts.api import OwedOut, PaymentFileOut, owed_out
from app.exchange.permissions import READ_MONEY, SETTLE
from app.exchange.settlement import desk, documents, forecast, nettings, reissuing, runs
from app.exchange.settlement.forecast import Certainty
from app.exchange.settlement.models import PATH, Side
from app.exchange.settlement.nettings import Line, OneDay, Row, Standing
from app.runtime.access import WHOLE_COMPANY, Organisation
from app.runtime.listing import Paging
from app.runtime.media_types import PdfFile, XlsxFile
from app.runtime.previews import PreviewedReason, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.previewing import SEND_IT_BACK

api = Api("clearing", PATH, Organisation.MEMO)

ONE = "/nettings/<uuid:netting_id>"


class NettingQuery(Paging, OneDay):
    pass


class LineQuery(Paging):
    side: Side | None = None


class NettingOut(Amounts):
    id: UUID
    day: date
    company_id: UUID
    member: str
    reference: str = Field(description="To quote in the payment.")
    document_id: UUID = Field(description="The net obligation or claim, under /invoices.")
    trades: int
    purchases_mkd: Decimal
    sales_mkd: Decimal
    netted_mkd: Decimal
    total_mkd: Decimal = Field(description="Positive if the member pays.")
    open_mkd: Decimal
    due_at: Time
    objections_until: Time
    status: Standing


class NettingDetailOut(NettingOut):
    invoice_ids: list[UUID]
    replaced_ids: list[UUID] = Field(description="Earlier issues' documents and their reversals.")
    delivery_days: list[date]
    spreadsheets: int = Field(description="The number of parts in which `xlsx` gives the lines.")


class SettledTradeOut(Output):
    side: Side
    position: int
    group: str
    trade_id: int
    reverses_id: int | None
    product: Product
    delivery_day: date
    starts_at: Time
    price_eur: Decimal
    rate: Decimal
    price_mkd: Decimal
    mwh: Decimal
    net_mkd: Decimal
    vat_percent: Decimal
    vat_mkd: Decimal
    total_mkd: Decimal
    invoice: str


class FlowOut(Amounts):
    due_at: Time
    title: str
    amount_mkd: Decimal = Field(description="Positive if the member pays.")
    status: Certainty
    reference: str | None


class OutlookOut(Output):
    items: list[FlowOut]
    accrued_interest_mkd: Decimal


class UnissuedOut(Output):
    day: date
    company_id: UUID
    reason: str | None


class ReconciliationOut(Output):
    bank_account: str
    currency: str
    day: date
    bank: Decimal | None
    ledger: Decimal | None


class DeskDayOut(Amounts):
    day: date
    rate: Decimal | None
    rounding_mkd: Decimal | None
    issued: list[NettingOut]
    unissued: list[UnissuedOut]
    pay_ins: list[NettingOut]
    owed: list[OwedOut]
    files: list[PaymentFileOut]
    fund_mkd: Decimal = Field(description="What has come in for trades, and not been ordered out.")
    missing_mkd: Decimal = Field(description="What MEMO has to advance for VAT and rounding.")
    bank: list[ReconciliationOut]


class NettingChangeOut(Amounts):
    netting_id: UUID
    company_id: UUID
    before_mkd: Decimal = Field(description="Positive if the member pays.")
    after_mkd: Decimal
    paid_mkd: Decimal = Field(description="What it has paid in, which counts for the new amount.")
    due_at: Time


class ReissueOut(Output):
    rate_before: Decimal
    rate_after: Decimal
    cancellations: int
    changes: list[NettingChangeOut]
    obstacle: str | None = Field(description="Why the settlement cannot be reissued.")
    preview: str = Field(description=SEND_IT_BACK)


def _reissue(plan: reissuing.Plan) -> ReissueOut:
    changes = [
        NettingChangeOut.of(each, netting_id=each.netting.id, company_id=each.company.id)
        for each in plan.changes
    ]
    return ReissueOut.of(plan, changes=changes, preview=fingerprint(plan.effect))


def _netting(tx: Transaction, row: Row) -> NettingOut:
    named = {"member": row.member.code, "reference": row.document.number}
    due_at = nettings.deadline(tx, row.netting) if row.netting.open_cents else row.netting.due_at
    return NettingOut.of(row.netting, status=row.standing(tx), due_at=due_at, **named)


def _line(line: Line) -> SettledTradeOut:
    return SettledTradeOut.of(
        line,
        **line.settled.model_dump(include={"side", "position", "trade_id"}),
        **line.trade.model_dump(include={"reverses_id", "product", "delivery_day", "starts_at"}),
        price_eur=line.trade.price,
        price_mkd=line.price,
        net_mkd=line.net,
        vat_mkd=line.vat,
        total_mkd=line.total,
        rate=line.invoice.rate,
        vat_percent=line.invoice.vat_percent,
        invoice=line.invoice.number,
    )


def _amount(cents: int | None) -> Decimal | None:
    return None if cents is None else from_cents(cents)


@api.on("GET", "/outlook", WHOLE_COMPANY)
def outlook(tx: Transaction) -> OutlookOut:
    """What the company will pay and receive in the coming days.

    It has issued amounts and estimates, the earliest due first. `accrued_interest_mkd` is the
    interest earned since its last payment, up to yesterday.
    """
    member = members.find(tx)
    accrued = sum(each.cents for each in interest.accrued(tx, member, tx.today))
    flows = [FlowOut.of(flow) for flow in forecast.of_member(tx, member)]
    return OutlookOut(items=flows, accrued_interest_mkd=from_cents(accrued))


@api.on("GET", "/nettings", READ_MONEY)
def netting_list(tx: Transaction, query: NettingQuery) -> Items[NettingOut]:
    """Each settlement's result for a member, latest first."""
    return paged(tx, nettings.of_day(tx, query.day), query, lambda row: _netting(tx, row))


@api.on("GET", ONE, READ_MONEY)
def netting(tx: Transaction, netting_id: UUID) -> NettingDetailOut:
    """A netting report, with its invoices.

    `invoice_ids` are the invoices and credit notes that make up the net amount. `replaced_ids` are
    the documents of its earlier issues, and those that reversed them.
    """
    row = nettings.find(tx, netting_id)
    return NettingDetailOut(
        **dict(_netting(tx, row)),
        invoice_ids=[invoice.id for invoice in nettings.invoices(tx, row)],
        replaced_ids=[invoice.id for invoice in nettings.replaced(tx, row)],
        delivery_days=list(nettings.delivery_days(tx, row.netting)),
        spreadsheets=documents.spreadsheets(row.netting),
    )


@api.on("GET", f"{ONE}/trades", READ_MONEY)
def lines(tx: Transaction, netting_id: UUID, query: LineQuery) -> Items[SettledTradeOut]:
    """The lines of the settlement documents for purchases and for sales.

    Lines are grouped by side, and ordered by their position in that side's document.
    """
    return paged(
        tx, nettings.lines(nettings.find(tx, netting_id).netting, query.side), query, _line
    )


@api.on("GET", f"{ONE}/pdf", READ_MONEY)
def pdf(tx: Transaction, netting_id: UUID) -> PdfFile:
    """The settlement documents and the netting report, as PDF.

    The netting report is included only if there are both purchases and sales.
    """
    return documents.as_pdf(tx, nettings.find(tx, netting_id))


@api.on("GET", f"{ONE}/xlsx", READ_MONEY)
def xlsx(tx: Transaction, netting_id: UUID, query: documents.Part) -> XlsxFile:
    """The settlement documents and the netting report, as a spreadsheet.

    A spreadsheet holds at most 25,000 lines. A larger netting is refused with 413 unless you ask
    for a `part`, from 1 to the netting's `spreadsheets`.
    """
    return documents.as_xlsx(tx, nettings.find(tx, netting_id), query.part)


@api.on("GET", "/members/<uuid:company_id>/reports/<date:day>", READ_MONEY)
def report(tx: Transaction, company_id: UUID, day: date) -> PdfFile:
    """A member's clearing report for a delivery day, as PDF.

    It has the trades for delivery from 00:00 to 24:00, as they stand when you ask. A member gets
    404 for another company.
    """
    return documents.clearing_report(tx, members.find(tx, company_id), day)


@api.on("GET", "/desk", SETTLE)
def desk_day(tx: Transaction, query: OneDay) -> DeskDayOut:
    """The clearing day: what is issued, paid, late and held, and the bank's balance."""
    day = desk.of_day(tx, query.day or tx.today)
    return DeskDayOut.of(
        day,
        rate=day.run.rate if day.run else None,
        rounding_mkd=_amount(day.run.rounding_cents if day.run else None),
        issued=[_netting(tx, row) for row in day.issued],
        unissued=[UnissuedOut.of(each) for each, _name in day.unissued],
        pay_ins=[_netting(tx, row) for row in day.pay_ins],
        owed=[owed_out(each) for each in day.owed],
        files=[PaymentFileOut.of(each) for each in day.files],
        bank=[
            ReconciliationOut.of(e, bank=_amount(e.bank_cents), ledger=_amount(e.ledger_cents))
            for e in day.bank
        ],
    )


@api.on("POST", "/desk/retry", SETTLE, 204)
def try_again(tx: Transaction) -> None:
    """Have the scheduler try again to issue what is held back."""
    runs.try_again(tx)


@api.on("GET", "/runs/<date:day>/reissue", SETTLE)
def reissue_preview(tx: Transaction, day: date) -> ReissueOut:
    """What reissuing a day's settlement would change."""
    return _reissue(reissuing.plan_for(tx, day))


@api.on("POST", "/runs/<date:day>/reissue", SETTLE)
def reissue(tx: Transaction, day: date, body: PreviewedReason) -> ReissueOut:
    """Reissue a day's settlement at its corrected middle rate, and without cancelled trades."""
    return _reissue(reissuing.reissue(tx, day, body.reason, body.preview))
