from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.exchange.collateral.api import Amounts
from app.exchange.defaults import annulling, cases, measures
from app.exchange.defaults.models import Event, Measure
from app.exchange.membership.seats import Denial
from app.exchange.permissions import READ_MONEY, SETTLE
from app.exchange.settlement.models import PATH
from app.runtime.access import Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.previews import PreviewedReason, fingerprint
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.runtime.web.previewing import PreviewedItems

api = Api("clearing_defaults", f"{PATH}/defaults", Organisation.MEMO)

ONE = "/<uuid:default_id>"


class DefaultOut(Output):
    id: UUID
    company_id: UUID
    event: Event
    opened_at: Time
    closed_at: Time | None
    annulled: bool


class DefaultStepOut(Amounts):
    at: Time
    measure: Measure
    amount_mkd: Decimal | None
    text: str


class DefaultDetailOut(DefaultOut):
    steps: list[DefaultStepOut]
    conditions: list[str] = Field(description="What the member has yet to do.")


class EffectOut(Amounts):
    what: annulling.Undoing
    amount_mkd: Decimal | None
    reference: str


@api.on("GET", "", READ_MONEY)
def default_list(tx: Transaction, query: Paging) -> Items[DefaultOut]:
    """Defaults, latest first.

    A member gets only its own.
    """
    return paged(tx, cases.listing(tx), query, lambda row: DefaultOut.of(row.default))


@api.on("GET", ONE, READ_MONEY)
def default(tx: Transaction, default_id: UUID) -> DefaultDetailOut:
    """A default with its steps, and what the member must do to end it.

    Steps are given oldest first. `conditions` is empty once the default is closed.
    """
    found = cases.find(tx, default_id)
    return DefaultDetailOut.of(
        found,
        steps=[DefaultStepOut.of(each) for each in cases.steps(tx, found)],
        conditions=[] if found.closed_at else list(measures.conditions(tx, found)),
    )


@api.on("POST", "", SETTLE, 201)
def declare(tx: Transaction, body: measures.Declaration) -> DefaultDetailOut:
    """Declare a member to be in default."""
    return default(tx, measures.declare(tx, body).id)


@api.on("POST", f"{ONE}/warning", SETTLE, 204)
def warn(tx: Transaction, default_id: UUID, body: Reason) -> None:
    """Warn the member."""
    measures.warn(tx, default_id, body)


@api.on("POST", f"{ONE}/suspension", SETTLE, 204)
def suspend(tx: Transaction, default_id: UUID, body: Denial) -> None:
    """Suspend the member while the default lasts."""
    measures.suspend(tx, default_id, body)


@api.on("POST", f"{ONE}/interest", SETTLE, 204)
def charge_interest(tx: Transaction, default_id: UUID) -> None:
    """Charge statutory interest on the late payments."""
    measures.charge_interest(tx, default_id)


@api.on("POST", f"{ONE}/remedy", SETTLE, 204)
def remedy(tx: Transaction, default_id: UUID, body: Reason) -> None:
    """Record that a declared event is over."""
    measures.record_remedy(tx, default_id, body)


@api.on("POST", f"{ONE}/end", SETTLE, 204)
def end(tx: Transaction, default_id: UUID) -> None:
    """End a default whose conditions are met, and lift its suspension and its calls."""
    measures.end(tx, default_id)


@api.on("GET", f"{ONE}/annulment", SETTLE)
def annulment(tx: Transaction, default_id: UUID) -> PreviewedItems[EffectOut]:
    """What annulling the default would change."""
    effects = annulling.effects_of(tx, default_id)
    return PreviewedItems(items=list(map(EffectOut.of, effects)), preview=fingerprint(effects))


@api.on("POST", f"{ONE}/annulment", SETTLE)
def annul(tx: Transaction, default_id: UUID, body: PreviewedReason) -> Items[EffectOut]:
    """Annul a default that was found in error, and give back all that it took."""
    effects = annulling.annul(tx, default_id, body.reason, body.preview)
    return Items(items=[EffectOut.of(each) for each in effects])
