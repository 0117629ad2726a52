"""What can be traded now, and MEMO's measures that stop it (MKT 25 and 26, OPS 17)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Text, _
from app.core.refusal import Conflict, Problem
from app.exchange.market import announcing
from app.exchange.market.models import (
    Measure,
    MeasureKind,
    NoticeKind,
    OrderType,
    Product,
    ProductStatus,
    Segment,
)
from app.exchange.market.signals import cancelling_orders
from app.exchange.notifying import Names
from app.exchange.permissions import OPERATE
from app.participants.event_kinds import EventKind
from app.runtime import archive
from app.runtime.access import Organisation
from app.runtime.inputs import Input, Paragraphs
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.transaction import Transaction

PATH = "/exchange/products"

RULES = {
    MeasureKind.SUSPENSION: "MKT 25/products",
    MeasureKind.WITHDRAWAL: "MKT 25/products",
    MeasureKind.CRISIS: "MKT 26/crisis",
    MeasureKind.RESTRICTION: "OPS 17/restrict",
}


@dataclass(frozen=True)
class OptionalProduct:
    """A product that trades only once MEMO has listed it (MKT 24). Its segment contributes this."""

    product: Product
    is_listed: Callable[[Transaction], bool]


class Justified(Input):
    reason: Paragraphs = Field(title=N_("Reason"), description=N_("It is published."))


class Stop(Justified):
    products: list[Product] = Field(min_length=1, title=N_("Products"))
    withdraw: bool = Field(default=False, title=N_("Withdraw them from the list of products"))


class Crisis(Justified):
    segments: list[Segment] = Field(
        default=[],
        title=N_("Segments to suspend"),
        description=N_("With none, trading goes on. Times are changed in each segment."),
    )


class Restriction(Justified):
    order_types: list[OrderType] = Field(min_length=1, title=N_("Order types to bar"))


_IN_FORCE = select(Measure).filter_by(lifted_at=None).order_by(col(Measure.id))


def in_force(tx: Transaction) -> Sequence[Measure]:
    return tx.all(_IN_FORCE)


def listing() -> Listing[Measure]:
    searched = [col(Measure.reason)]
    return Listing(select(Measure), [col(Measure.id)], descending=True, searched=searched)


def obstacles(
    tx: Transaction, product: Product, *order_types: OrderType | None
) -> Iterator[Problem]:
    for measure in in_force(tx):
        if product in measure.products:
            message = _("MEMO has stopped trading in this product: %(why)s", why=measure.reason)
            yield Problem(message, RULES[measure.kind])
        elif barred := [each for each in order_types if each and each in measure.order_types]:
            message = _(
                "MEMO has barred this type of order (%(type)s): %(why)s",
                type=Names(barred),
                why=measure.reason,
            )
            yield Problem(message, RULES[measure.kind])


def status(tx: Transaction, product: Product) -> ProductStatus:
    optional = (each for each in tx.runtime.parts(OptionalProduct) if each.product is product)
    if not all(each.is_listed(tx) for each in optional):
        return ProductStatus.NOT_LISTED
    kinds = {measure.kind for measure in in_force(tx) if product in measure.products}
    if MeasureKind.WITHDRAWAL in kinds:
        return ProductStatus.WITHDRAWN
    return ProductStatus.SUSPENDED if kinds else ProductStatus.LISTED


def is_open(tx: Transaction, product: Product) -> bool:
    return not any(obstacles(tx, product))


def require_open(tx: Transaction, product: Product, *order_types: OrderType | None) -> None:
    if problems := list(obstacles(tx, product, *order_types)):
        raise Conflict.of(*problems)


def concerns(measure: Measure) -> Names:
    return Names([*map(Product, measure.products), *map(OrderType, measure.order_types)])


def _take(
    tx: Transaction,
    kind: MeasureKind,
    reason: str,
    event: EventKind,
    subject: Text,
    products: Sequence[Product] = (),
    order_types: Sequence[OrderType] = (),
) -> Measure:
    tx.actor.require(OPERATE)
    measure = Measure(
        kind=kind, products=[*products], order_types=[*order_types], reason=reason, taken_at=tx.now
    )
    with cancelling_orders(tx, products, subject):
        tx.lock(Lock.REGISTER, "measures")
        tx.add(measure)
    archive.record(tx, Organisation.MEMO, "measure.taken", PATH, **measure.model_dump())
    paragraphs = [Text("Reason: %(reason)s", reason=reason)]
    if products:
        effect = Text(
            "Open orders are cancelled, and no new ones are taken: %(what)s.", what=Names(products)
        )
        paragraphs.append(effect)
    announcing.publish(
        tx, event.of(measure.id), subject, *paragraphs, link=PATH, kind=NoticeKind.MEASURE
    )
    return measure


def stop(tx: Transaction, wanted: Stop) -> Measure:
    products = [product for product in Product if product in wanted.products]
    if wanted.withdraw:
        subject = Text("Products are withdrawn: %(what)s", what=Names(products))
        return _take(
            tx,
            MeasureKind.WITHDRAWAL,
            wanted.reason,
            EventKind.EXCHANGE_TRADING_SUSPENDED,
            subject,
            products,
        )
    subject = Text("Trading is suspended: %(what)s", what=Names(products))
    return _take(
        tx,
        MeasureKind.SUSPENSION,
        wanted.reason,
        EventKind.EXCHANGE_TRADING_SUSPENDED,
        subject,
        products,
    )


def declare_crisis(tx: Transaction, crisis: Crisis) -> Measure:
    products = [product for product in Product if product.segment in crisis.segments]
    return _take(
        tx,
        MeasureKind.CRISIS,
        crisis.reason,
        EventKind.EXCHANGE_CRISIS,
        Text("A crisis is declared"),
        products,
    )


def restrict(tx: Transaction, wanted: Restriction) -> Measure:
    """Bar types of orders. Those that are already in a book stay there."""
    types = [each for each in OrderType if each in wanted.order_types]
    subject = Text("Order types are barred: %(what)s", what=Names(types))
    return _take(
        tx,
        MeasureKind.RESTRICTION,
        wanted.reason,
        EventKind.EXCHANGE_ORDER_TYPES_BARRED,
        subject,
        order_types=types,
    )


def lift(tx: Transaction, measure_id: int) -> None:
    tx.actor.require(OPERATE)
    tx.lock(Lock.REGISTER, "measures")
    measure = tx.get(Measure, measure_id)
    if measure.lifted_at:
        raise Conflict(_("The measure is already lifted."), rule=RULES[measure.kind])
    measure.lifted_at = tx.now
    archive.record(tx, Organisation.MEMO, "measure.lifted", PATH, id=measure.id)
    subject = (
        Text("The crisis is over")
        if measure.kind is MeasureKind.CRISIS
        else Text("A measure is lifted: %(what)s", what=concerns(measure))
    )
    text = Text("Orders that were cancelled do not come back. Other measures may still hold.")
    announcing.publish(
        tx,
        EventKind.EXCHANGE_MEASURE_LIFTED.of(measure.id),
        subject,
        text,
        link=PATH,
        kind=NoticeKind.MEASURE,
    )
