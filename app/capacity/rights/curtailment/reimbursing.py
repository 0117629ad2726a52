"""Credit notes for curtailed rights and schedules (RS 11.2, RS 11.3)."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Invoice
from app.capacity.borders import show_direction
from app.capacity.rights.models import Curtailment, Cut, Lifting, Lot, Restitution
from app.capacity.rights.rules import RS_RIGHTS
from app.core.exact import from_cents
from app.core.i18n import N_
from app.core.market_time import DAY, at, day_of, month_start, show_time
from app.core.stored_texts import stored
from app.runtime.access import AUCTION_OFFICE, Organisation
from app.runtime.jobs import Job
from app.runtime.transaction import Transaction

DAYS_TO_PAY = 8


def _key(curtailment: Curtailment, company_id: UUID) -> str:
    return f"curtailment/{curtailment.id}/{company_id}"


def _lifting_key(lifting: Lifting, company_id: UUID) -> str:
    return f"lifting/{lifting.id}/{company_id}"


def credit_note(tx: Transaction, curtailment: Curtailment, company_id: UUID) -> Invoice | None:
    return invoices.find(tx, Organisation.MEPSO, _key(curtailment, company_id))


def outstanding(tx: Transaction, which: ColumnElement[bool]) -> list[Curtailment]:
    """Those of these curtailments that still owe a holder its credit note."""
    owed = select(Curtailment, Cut.company_id).join(Cut).where(which, Cut.cents > 0)
    by_key = {_key(each, company_id): each for each, company_id in tx.rows(owed)}
    issued = select(Invoice.key).filter_by(books=Organisation.MEPSO)
    for key in tx.all(issued.where(col(Invoice.key).in_(by_key))) if by_key else ():
        del by_key[key]
    return list({each.id: each for each in by_key.values()}.values())


def due_at(tx: Transaction, curtailment: Curtailment) -> datetime:
    day = RS_RIGHTS.in_force(tx, day_of(curtailment.confirmed_at)).credit_note_day
    return at(month_start(day_of(curtailment.starts_at), 1).replace(day=day) + DAY)


def reclaims(tx: Transaction, liftings: Iterable[Lifting], company_id: UUID) -> list[Invoice]:
    keys = (_lifting_key(each, company_id) for each in liftings)
    return [found for key in keys if (found := invoices.find(tx, Organisation.MEPSO, key))]


class _Owed(NamedTuple):
    company_id: UUID
    cai: str
    mwh: int
    price_cents: int


def _drafts(
    owed: Iterable[_Owed], key: Callable[[UUID], str], title: str, text: Callable[[str], str]
) -> Iterator[Draft]:
    """Draft a document for each holder, with an item for each CAI and price."""
    mwh: dict[UUID, Counter[tuple[str, int]]] = defaultdict(Counter)
    for each in owed:
        mwh[each.company_id][each.cai, each.price_cents] += each.mwh
    for company_id, own in mwh.items():
        items = [
            Item(
                text=text(cai),
                amount=from_cents(quantity * cents),
                quantity=Decimal(quantity),
                price=from_cents(cents),
            )
            for (cai, cents), quantity in own.items()
        ]
        yield Draft(
            books=Organisation.MEPSO,
            key=key(company_id),
            company_id=company_id,
            account=Account.CURTAILMENT,
            title=title,
            items=items,
            least_days=DAYS_TO_PAY,
            by_post=True,
        )


def _reimburse(tx: Transaction, curtailment_id: str) -> None:
    curtailment = tx.get(Curtailment, int(curtailment_id))
    query = select(Cut, Lot.cai).join(Lot).where(Cut.curtailment_id == curtailment.id)
    owed = (
        _Owed(cut.company_id, cai, mw, price_cents)
        for cut, cai in tx.rows(query.order_by(col(Lot.id), col(Cut.day)))
        for mw, price_cents in zip(cut.lost, cut.hourly_cents, strict=True)
        if mw and price_cents
    )
    title = stored(
        "Curtailment of %(direction)s, %(start)s to %(end)s",
        direction=show_direction(curtailment.direction),
        start=show_time(curtailment.starts_at),
        end=show_time(curtailment.ends_at),
    )
    for draft in _drafts(
        owed,
        partial(_key, curtailment),
        title,
        lambda cai: stored("Curtailed capacity under %(cai)s", cai=cai),
    ):
        invoices.credit(tx, draft)


def _reclaim(tx: Transaction, lifting_id: str) -> None:
    """A credit note is never changed, so an invoice takes back its part for what came back."""
    lifting = tx.get(Lifting, int(lifting_id))
    query = select(Restitution.company_id, Lot.cai, Restitution.mw, Restitution.cents).join(Lot)
    query = query.where(Restitution.lifting_id == lifting.id, Restitution.cents > 0)
    owed = (  # only yearly and monthly rights come back with money, and their day has one price
        _Owed(company_id, cai, sum(mw), cents // sum(mw))
        for company_id, cai, mw, cents in tx.rows(query.order_by(col(Lot.id), col(Restitution.day)))
    )
    title = stored(
        "Lifted curtailment of %(direction)s, from %(start)s",
        direction=show_direction(tx.get(Curtailment, lifting.curtailment_id).direction),
        start=show_time(lifting.starts_at),
    )
    for draft in _drafts(
        owed,
        partial(_lifting_key, lifting),
        title,
        lambda cai: stored("Capacity given back under %(cai)s", cai=cai),
    ):
        invoices.issue(tx, draft)


REIMBURSE = Job(
    "capacity.reimburse", N_("Issue a curtailment's credit notes"), AUCTION_OFFICE, _reimburse
)
RECLAIM = Job("capacity.reclaim", N_("Invoice a lifted curtailment"), AUCTION_OFFICE, _reclaim)
