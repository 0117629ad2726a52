"""Services paid by the piece. The portal counts orders on behalf; the desk records the rest."""

from typing import Any, NamedTuple
from uuid import UUID

from pydantic import Field
from sqlmodel import col, select

from app.core.i18n import N_, Labelled, _
from app.core.refusal import Refusal
from app.exchange import notifying
from app.exchange.fees.models import Fee, Service
from app.exchange.fees.prices import RULE
from app.exchange.membership import members, standing
from app.exchange.permissions import SETTLE
from app.participants.models import Company
from app.runtime.inputs import Input, Line, Whole
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction


class Rendered(Labelled):
    OTHER_USER = Fee.OTHER_USER.value, Fee.OTHER_USER.label
    ON_BEHALF = Fee.ON_BEHALF.value, Fee.ON_BEHALF.label


class NewService(Input):
    company_id: UUID = Field(title=N_("Member"))
    fee: Rendered = Field(title=N_("Fee"))
    quantity: Whole = Field(
        default=1,
        ge=-10_000,
        le=10_000,
        title=N_("Quantity"),
        description=N_("A negative one takes back what was recorded."),
    )
    text: Line = Field(title=N_("Description"))


class Row(NamedTuple):
    service: Service
    member: str


def _add(tx: Transaction, company_id: UUID, fee: Fee, quantity: int, text: str) -> Service:
    when: dict[str, Any] = {"day": tx.today, "at": tx.now, "by": tx.actor.name}
    return tx.add(Service(company_id=company_id, fee=fee, quantity=quantity, text=text, **when))


def record(tx: Transaction, given: NewService) -> Service:
    members.for_change(tx, SETTLE, given.company_id)
    if not given.quantity:
        raise Refusal(_("Enter a quantity other than zero."), rule=RULE, field="quantity")
    notifying.record(
        tx, given.company_id, "service.recorded", **given.model_dump(exclude={"company_id"})
    )
    return _add(tx, given.company_id, Fee(given.fee.value), given.quantity, given.text)


def listing(tx: Transaction) -> Listing[Row]:
    tx.actor.require(SETTLE)
    query = select(Service, Company.name).join(Company, col(Company.id) == Service.company_id)
    searched = [col(Company.name), col(Service.text)]
    return Listing(query, [col(Service.id)], True, item=Row, searched=searched)


@standing.ordered_for.connect
def _count(tx: Transaction, company_id: UUID) -> None:
    """Count a request on a member's behalf once, however many orders it holds."""
    same = {"company_id": company_id, "day": tx.today, "at": tx.now, "fee": Fee.ON_BEHALF}
    if not tx.first(select(Service.id).filter_by(**same)):
        _add(tx, company_id, Fee.ON_BEHALF, 1, "")
