"""A default's file: finding it, and writing its steps down."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from sqlmodel import col, select

from app.billing import debts
from app.billing.debts import Debt
from app.billing.models import Invoice
from app.core.i18n import _
from app.core.refusal import Conflict
from app.exchange import notifying
from app.exchange.collateral import holdings
from app.exchange.collateral.models import Decision, Guarantee
from app.exchange.defaults.models import Arrear, Default, Event, Measure, Step
from app.exchange.membership import members
from app.exchange.permissions import READ_MONEY, SETTLE
from app.participants.models import Company
from app.runtime.listing import Listing
from app.runtime.transaction import Transaction

RULE = "CLR 21/measures"


class Row(NamedTuple):
    default: Default
    member: str


def open_of(tx: Transaction, company_id: UUID) -> Default | None:
    return tx.first(select(Default).filter_by(company_id=company_id, closed_at=None))


def all_open(tx: Transaction) -> Sequence[Default]:
    return tx.all(select(Default).filter_by(closed_at=None).order_by(col(Default.opened_at)))


def listing(tx: Transaction) -> Listing[Row]:
    tx.actor.require(READ_MONEY)
    query = select(Default, Company.name).join(Company, col(Company.id) == Default.company_id)
    if not tx.actor.may(SETTLE):
        query = query.where(Default.company_id == tx.actor.company)
    searched = [col(Company.name)]
    return Listing(
        query, [col(Default.opened_at), col(Default.id)], True, item=Row, searched=searched
    )


def find(tx: Transaction, default_id: UUID) -> Default:
    tx.actor.require(READ_MONEY)
    default = tx.get(Default, default_id)
    members.find(tx, default.company_id)
    return default


def for_change(tx: Transaction, default_id: UUID) -> Default:
    default = find(tx, default_id)
    members.for_change(tx, SETTLE, default.company_id)
    if default.closed_at:
        raise Conflict(_("The default is over."), rule=RULE)
    return default


def steps(tx: Transaction, default: Default) -> Sequence[Step]:
    return tx.all(select(Step).filter_by(default_id=default.id).order_by(col(Step.id)))


def note(
    tx: Transaction,
    default: Default,
    measure: Measure,
    text: str = "",
    cents: int | None = None,
    call_id: UUID | None = None,
) -> None:
    step = Step(
        default_id=default.id,
        at=tx.now,
        by=tx.actor.name,
        measure=measure,
        text=text,
        cents=cents,
        call_id=call_id,
    )
    tx.add(step)
    notifying.record(tx, default.company_id, f"default.{measure.value}", text=text, cents=cents)


def called_guarantees(tx: Transaction, default: Default) -> list[Guarantee]:
    """The guarantees that the default has called and whose banks have not paid, latest first."""
    called = {step.text for step in steps(tx, default) if step.measure is Measure.GUARANTEE}
    held = holdings.guarantees(tx, default.company_id) if called and not default.closed_at else []
    standing = (each for each in held if each.status is Decision.ACCEPTED)
    return [
        each
        for each in standing
        if each.announced_cents and each.reference in called and each.expires_on >= tx.today
    ]


def arrears(tx: Transaction, default: Default) -> Sequence[Arrear]:
    return tx.all(select(Arrear).filter_by(default_id=default.id).order_by(col(Arrear.since)))


def is_only_declared(tx: Transaction, default: Default) -> bool:
    """Whether the desk has declared a late payment that no statement has proven yet."""
    return default.event is Event.PAYMENT and not arrears(tx, default)


def unpaid(tx: Transaction, default: Default) -> list[Debt]:
    """What is open of the late obligations, and then of penalty, costs and interest."""
    late = select(Arrear.document_id).filter_by(default_id=default.id)
    own = (
        col(Invoice.id).in_(late)
        | col(Invoice.about_id).in_(late)
        | col(Invoice.key).startswith(default.key)
    )
    found = debts.unsettled(tx, Invoice.company_id == default.company_id, own)
    return sorted((d for d in found if d.cents > 0), key=lambda d: not d.invoice.kind.is_net)
