"""Credit notes for curtailed yearly and monthly capacity (RS 11.2, RS 11.3)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from sqlmodel import col, select

from app.billing import invoices
from app.billing.drafts import Draft, Item
from app.billing.models import Account, Invoice
from app.capacity.borders import show_direction
from app.capacity.rights.models import Curtailment, Cut, Lot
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


def credit_note(tx: Transaction, curtailment: Curtailment, company_id: UUID) -> Invoice | None:
    return invoices.find(tx, Organisation.MEPSO, _key(curtailment, company_id))


def due_at(tx: Transaction, curtailment: Curtailment) -> datetime:
    day = RS_RIGHTS.in_force(tx, day_of(curtailment.confirmed_at)).credit_note_day
    return at(month_start(day_of(curtailment.starts_at), 1).replace(day=day) + DAY)


def _items(cuts: Sequence[tuple[Cut, Lot]]) -> Iterator[Item]:
    """One for each CAI and price."""
    mwh: Counter[tuple[str, int]] = Counter()
    for cut, lot in cuts:
        mwh[lot.cai, cut.price_cents] += sum(cut.lost)
    for (cai, cents), quantity in mwh.items():
        yield Item(
            text=stored("Curtailed capacity under %(cai)s", cai=cai),
            amount=from_cents(quantity * cents),
            quantity=Decimal(quantity),
            price=from_cents(cents),
        )


def _reimburse(tx: Transaction, curtailment_id: str) -> None:
    curtailment = tx.get(Curtailment, int(curtailment_id))
    query = select(Cut, Lot).join(Lot).where(Cut.curtailment_id == curtailment.id, Cut.cents > 0)
    by_holder = defaultdict(list)
    for cut, lot in tx.rows(query.order_by(col(Lot.id), col(Cut.day))):
        by_holder[cut.company_id].append((cut, lot))
    title = stored(
        "Curtailment of %(direction)s, %(start)s to %(end)s",
        direction=show_direction(curtailment.direction),
        start=show_time(curtailment.starts_at),
        end=show_time(curtailment.ends_at),
    )
    for company_id, cuts in by_holder.items():
        draft = Draft(
            books=Organisation.MEPSO,
            key=_key(curtailment, company_id),
            company_id=company_id,
            account=Account.CURTAILMENT,
            title=title,
            items=list(_items(cuts)),
            least_days=DAYS_TO_PAY,
        )
        invoices.credit(tx, draft)


REIMBURSE = Job(
    "capacity.reimburse", N_("Issue a curtailment's credit notes"), AUCTION_OFFICE, _reimburse
)
