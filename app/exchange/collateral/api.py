from datetime import date
from decimal import Decimal
from typing import Self
from uuid import UUID

from pydantic import Field

from app.core.exact import from_cents
from app.exchange.collateral import (
    calls,
    deposits,
    guarantees,
    holdings,
    initial,
    limits,
    withdrawals,
)
from app.exchange.collateral.models import Decision
from app.exchange.membership import members
from app.exchange.membership.api import ONE
from app.exchange.membership.procedure import Expectation
from app.exchange.permissions import FUND, MEMO_STAFF, READ_TOTALS, SETTLE
from app.runtime.access import WHOLE_COMPANY, Organisation
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.media_types import ScanFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged

api = Api("exchange_collateral", "/exchange", Organisation.MEMO)

GUARANTEE = "/guarantees/<uuid:guarantee_id>"
WITHDRAWAL = "/withdrawals/<uuid:withdrawal_id>"


class Amounts(Output):
    """`x_eur` and `x_mkd` come from the source's `x_cents`, and `amount_...` from its `cents`."""

    @classmethod
    def of(cls, source: object, /, **more: object) -> Self:
        for name in cls.model_fields.keys() - more.keys():
            if name.endswith(("_eur", "_mkd")):
                cents = getattr(source, f"{name[:-4]}_cents".removeprefix("amount_"))
                more[name] = None if cents is None else from_cents(cents)
        return super().of(source, **more)


class StandingLimitOut(Amounts):
    cash_mkd: Decimal
    guaranteed_mkd: Decimal
    haircut_percent: Decimal
    rate: Decimal | None
    charges_mkd: Decimal = Field(description="Fees, penalties and interest owed, invoiced or not.")
    cover_eur: Decimal
    unpaid_eur: Decimal
    ceiling_eur: Decimal | None
    limit_eur: Decimal
    initial_eur: Decimal
    initial_lodged: bool


class LimitOut(StandingLimitOut):
    reserved_eur: Decimal
    free_eur: Decimal
    withdrawable_mkd: Decimal


class ExposureOut(Amounts):
    source: str
    title: str
    portfolio_id: UUID
    amount_eur: Decimal


class GuaranteeOut(Amounts):
    id: UUID
    bank: str
    reference: str
    amount_mkd: Decimal
    drawn_mkd: Decimal
    announced_mkd: Decimal
    expires_on: date
    lapses_on: date
    status: Decision
    reason: str | None


class CallOut(Amounts):
    id: UUID
    amount_mkd: Decimal
    level_mkd: Decimal
    reason: str
    due_at: Time
    met_at: Time | None


class WithdrawalOut(Amounts):
    id: UUID
    guarantee_id: UUID | None
    amount_mkd: Decimal
    status: Decision
    reason: str | None
    asked_at: Time


class CollateralOut(StandingLimitOut):
    guarantees: list[GuaranteeOut]
    calls: list[CallOut]
    withdrawals: list[WithdrawalOut]


class MovementOut(Output):
    day: date
    text: str
    amount_mkd: Decimal


@api.on("GET", "/limit", WHOLE_COMPANY)
def limit(tx: Transaction) -> LimitOut:
    """The company's trading limit today, how it is worked out, and how much is free.

    An order must fit into what is free, in full and at its own price.
    """
    company_id = members.find(tx).company_id
    withdrawable = from_cents(withdrawals.free_cash_cents(tx, company_id))
    return LimitOut.of(limits.limit_of(tx, company_id), withdrawable_mkd=withdrawable)


@api.on("GET", "/limit/exposures", WHOLE_COMPANY)
def exposures(tx: Transaction, query: Paging) -> Items[ExposureOut]:
    """What the company's open orders could cost.

    Items are ordered by title, and those that could cost nothing are left out.
    """
    return paged(
        tx, limits.exposures(tx.actor.company), query, lambda use: ExposureOut.of(use.exposure)
    )


@api.on("GET", f"{ONE}/collateral", MEMO_STAFF)
def collateral(tx: Transaction, company_id: UUID) -> CollateralOut:
    """A member's collateral and limit, without what its sealed orders use."""
    return CollateralOut.of(
        limits.limit_of(tx, members.find(tx, company_id).company_id),
        guarantees=[
            GuaranteeOut.of(each, status=each.status_on(tx.today))
            for each in holdings.guarantees(tx, company_id)
        ],
        calls=[*map(CallOut.of, calls.standing(tx, company_id))],
        withdrawals=[*map(WithdrawalOut.of, withdrawals.of_member(tx, company_id))],
    )


@api.on("GET", "/collateral", WHOLE_COMPANY)
def own_collateral(tx: Transaction) -> CollateralOut:
    """The company's guarantees, MEMO's calls, and its requests for collateral back.

    Guarantees come by latest expiry and requests newest first; calls that MEMO has lifted are left
    out. 404 if the company is not a member of the exchange.
    """
    return collateral(tx, tx.actor.company)


@api.on("GET", f"{ONE}/deposits", MEMO_STAFF)
def movements(tx: Transaction, company_id: UUID, query: Paging) -> Items[MovementOut]:
    """A member's cash sub-account, newest first."""
    listing = holdings.movements(members.find(tx, company_id).company_id)
    return paged(tx, listing, query, lambda p: MovementOut.of(p, amount_mkd=from_cents(-p.cents)))


@api.on("GET", "/collateral/deposits", WHOLE_COMPANY)
def own_movements(tx: Transaction, query: Paging) -> Items[MovementOut]:
    """The company's cash sub-account, newest first."""
    return movements(tx, tx.actor.company, query)


@api.on("PUT", "/collateral/initial", FUND)
def set_initial(tx: Transaction, body: Expectation) -> None:
    """Set the initial collateral from the purchases that the company expects.

    The amount is a day's expected cost times MEMO's factor, and replaces the earlier one. A higher
    amount has to be lodged like the first.
    """
    initial.change(tx, body)


@api.on("POST", f"{ONE}/deposits", SETTLE)
def receive(tx: Transaction, company_id: UUID, body: deposits.Receipt) -> None:
    """Book cash that has reached a member's sub-account."""
    deposits.receive(tx, company_id, body)


@api.on("POST", f"{ONE}/deposits/correction", SETTLE)
def correct(tx: Transaction, company_id: UUID, body: deposits.Correction) -> None:
    """Take off a deposit what was booked by mistake."""
    deposits.correct(tx, company_id, body)


@api.on("POST", f"{ONE}/deposits/use", SETTLE)
def use(tx: Transaction, company_id: UUID, body: deposits.Use) -> None:
    """Pay a member's debt to MEMO from its deposit."""
    deposits.use(tx, company_id, body)


@api.on("POST", f"{ONE}/collateral-calls", SETTLE, 201)
def call(tx: Transaction, company_id: UUID, body: calls.NewCall) -> CallOut:
    """Call for more collateral by a deadline."""
    return CallOut.of(calls.call(tx, company_id, body))


@api.on("POST", "/collateral-calls/<uuid:call_id>/lift", SETTLE)
def lift_call(tx: Transaction, call_id: UUID) -> None:
    """Lift a call, and so release what it had bound."""
    calls.lift(tx, call_id)


@api.on("PUT", f"{ONE}/ceiling", SETTLE)
def set_ceiling(tx: Transaction, company_id: UUID, body: limits.NewCeiling) -> None:
    """Bound a member's trading limit, or remove the bound."""
    limits.set_ceiling(tx, company_id, body)


@api.on("POST", "/guarantees", FUND, 201)
def offer(tx: Transaction, body: guarantees.NewGuarantee) -> GuaranteeOut:
    """Offer a bank guarantee.

    It waits for MEMO's decision. A guarantee stops counting a set number of days before it expires,
    and one that is already that near is refused with 422. 409 if one with the same bank and
    reference is pending or accepted.
    """
    return GuaranteeOut.of(guarantees.offer(tx, body))


@api.on("GET", f"{GUARANTEE}/scan", READ_TOTALS)
def scan(tx: Transaction, guarantee_id: UUID) -> ScanFile:
    """The scan of a guarantee."""
    return guarantees.scan(tx, guarantee_id)


@api.on("POST", f"{GUARANTEE}/accept", SETTLE)
def accept(tx: Transaction, guarantee_id: UUID) -> None:
    """Accept a guarantee."""
    guarantees.accept(tx, guarantee_id)


@api.on("POST", f"{GUARANTEE}/refuse", SETTLE)
def refuse(tx: Transaction, guarantee_id: UUID, body: Reason) -> None:
    """Refuse a guarantee."""
    guarantees.refuse(tx, guarantee_id, body.reason)


@api.on("POST", f"{GUARANTEE}/demand", SETTLE)
def demand(tx: Transaction, guarantee_id: UUID, body: guarantees.Demand) -> None:
    """Tell the member that its guarantee will be called."""
    guarantees.announce_demand(tx, guarantee_id, body)


@api.on("POST", f"{GUARANTEE}/demand/withdraw", SETTLE)
def withdraw_demand(tx: Transaction, guarantee_id: UUID, body: Reason) -> None:
    """Take back an announced call of a guarantee."""
    guarantees.withdraw_demand(tx, guarantee_id, body.reason)


@api.on("POST", f"{GUARANTEE}/payment", SETTLE)
def record_payment(tx: Transaction, guarantee_id: UUID, body: guarantees.BankPayment) -> None:
    """Book to the deposit what the bank has paid under a guarantee."""
    guarantees.record_payment(tx, guarantee_id, body)


@api.on("POST", f"{GUARANTEE}/withdrawal", FUND, 201)
def ask_for_guarantee(tx: Transaction, guarantee_id: UUID) -> WithdrawalOut:
    """Ask MEMO to return a bank guarantee.

    The request is for all that is left of it. 409 if the guarantee is not an accepted one, is
    already asked for, or is needed as required collateral or for obligations and open orders.
    """
    return WithdrawalOut.of(withdrawals.ask_for_guarantee(tx, guarantee_id))


@api.on("POST", "/withdrawals", FUND, 201)
def ask_for_cash(tx: Transaction, body: calls.Sum) -> WithdrawalOut:
    """Ask MEMO to pay back cash collateral.

    Only cash that is not required, covers no obligation or open order, and is not already asked for
    can be paid back. A larger amount is refused with 422, and the message names the most.
    """
    return WithdrawalOut.of(withdrawals.ask_for_cash(tx, body))


@api.on("POST", f"{WITHDRAWAL}/accept", SETTLE)
def accept_withdrawal(tx: Transaction, withdrawal_id: UUID) -> None:
    """Return a guarantee, or let cash go into the next payment file."""
    withdrawals.accept(tx, withdrawal_id)


@api.on("POST", f"{WITHDRAWAL}/refuse", SETTLE)
def refuse_withdrawal(tx: Transaction, withdrawal_id: UUID, body: Reason) -> None:
    """Refuse a request for collateral back."""
    withdrawals.refuse(tx, withdrawal_id, body.reason)
