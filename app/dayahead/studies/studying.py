"""MEMO's operator starts a coupling study, and reads it."""

from decimal import Decimal
from uuid import UUID

from pydantic import Field
from sqlalchemy.orm import defer
from sqlmodel import col, select

from app.auctions import submitting
from app.core.i18n import N_, _
from app.core.refusal import Conflict, Problem, Refusal
from app.dayahead.auctions import finding
from app.dayahead.engine.curves import Curve, Limits
from app.dayahead.models import CouplingStudy, Phase
from app.dayahead.orders import coupling_files, order_texts
from app.dayahead.orders.coupling_files import LINK_COLUMNS, Known
from app.exchange.permissions import OPERATE
from app.formats.table_reader import read_table
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.files import Upload
from app.runtime.inputs import Day, Input, Line
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction
from app.runtime.web.api import Output

HOME = "MK"
MAX_POINTS = 200_000
# Other exchanges have wider limits than MEMO's, and publish each side as one long curve.
NEIGHBOURS_LIMITS = Limits(-1_000_000, 1_000_000, 10_000)


class NewCouplingStudy(Input):
    day: Day = Field(title=N_("Delivery day"), description=N_("Its auction has been cleared."))
    title: Line = Field(title=N_("Title"))
    curves: Upload = Field(
        title=N_("Neighbours' curves"),
        description=N_("Columns zone, participant, period, price, quantity. A sale is negative."),
    )
    links: Upload = Field(
        title=N_("Links' capacities"),
        description=N_(
            "Columns from, to, period, mw, with a row for each direction. Our zone is MK."
        ),
    )


class ZonePrice(Output):
    zone: str
    period: int
    apart: Decimal | None = Field(description="EUR/MWh, if no power crosses a border.")
    coupled: Decimal | None
    net_export: Decimal = Field(description="MW, when coupled.")


class LinkFlow(Output):
    source: str
    target: str
    period: int
    capacity: Decimal
    mw: Decimal
    congestion_income: Decimal


class CouplingResult(Output):
    welfare_gained: Decimal = Field(description="EUR in all zones, congestion income included.")
    congestion_income: Decimal
    gap: Decimal | None = Field(description="The most EUR by which the gain can be off, if any.")
    prices: list[ZonePrice]
    flows: list[LinkFlow]


def _neighbours(content: bytes, name: str, count: int) -> list[tuple[str, int, Curve]]:
    from app.dayahead.orders.book_files import MAX_ZONES, book_in

    filed = book_in(content, name, NEIGHBOURS_LIMITS, max_rows=MAX_POINTS)
    numbers, zones = filed.book.intervals.tolist(), {zone.casefold() for zone in filed.zones}
    if not any(zones) or HOME.casefold() in zones:
        message = _("Give each curve a zone other than MK, whose orders come from the auction.")
    elif len(zones) >= MAX_ZONES:
        message = _("There are at most %(limit)s zones.", limit=MAX_ZONES)
    elif max(numbers) > count:
        message = _("This day has the intervals 1 to %(count)s.", count=count)
    else:
        curves = map(filed.book.curve, range(len(numbers)))
        return list(zip(filed.zones, numbers, curves, strict=True))
    raise Refusal(Problem(message, field="curves", file=name))


def start(tx: Transaction, new: NewCouplingStudy) -> CouplingStudy:
    """Check the files, and leave the calculation to the worker."""
    tx.actor.require(OPERATE)
    auction = finding.stored(tx, new.day)
    if not (auction and auction.outcome is Phase.CLEARED):
        raise Conflict(_("No auction of %(day)s has been cleared.", day=new.day), field="day")
    curves, capacities = new.curves.read(tx, "curves"), new.links.read(tx, "links")
    auction_id, count = auction.id, len(auction.intervals)
    submitting.make_way(tx)
    orders = _neighbours(curves, new.curves.name, count)
    known = Known({HOME, *(zone for zone, *_order in orders)}, range(1, count + 1))
    table = read_table(capacities, new.links.name, LINK_COLUMNS, max_rows=coupling_files.MAX_ROWS)
    if not (links := coupling_files.read_links(table, known, coupling_files.Decimals(2, 1))):
        raise Refusal(_("The file has no rows below its header."), field="links")
    study = CouplingStudy(
        auction_id=auction_id,
        title=new.title,
        created_at=tx.now,
        created_by=tx.actor.name,
        packed=order_texts.pack({"orders": orders, "links": links}),
    )
    archive.record(tx, Organisation.MEMO, "study.started", auction_id, title=new.title)
    return tx.add(study)


def listing(tx: Transaction) -> Listing[CouplingStudy]:
    tx.actor.require(OPERATE)
    heavy = (defer(getattr(CouplingStudy, name)) for name in ("packed", "result"))
    order = [col(CouplingStudy.created_at), col(CouplingStudy.id)]
    query = select(CouplingStudy).options(*heavy)
    return Listing(query, order, descending=True, searched=[col(CouplingStudy.title)])


def find(tx: Transaction, study_id: UUID) -> CouplingStudy:
    tx.actor.require(OPERATE)
    return tx.get(CouplingStudy, study_id)


def result_of(study: CouplingStudy) -> CouplingResult | None:
    return CouplingResult.model_validate(study.result) if study.result else None
