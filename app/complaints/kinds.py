"""The kinds of complaint. They differ in their deadline, in who decides, and in what comes next."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from pydantic import Field

from app.balancing import terms as balancing
from app.balancing.permissions import RUN
from app.complaints.models import Forum
from app.core.i18n import N_, _
from app.core.market_time import DAY, at, day_of
from app.core.refusal import Refusal, quoted
from app.exchange.permissions import SETTLE
from app.exchange.rules import SETTLEMENT
from app.runtime.access import AUCTION_OFFICE, EXCHANGE_OPERATOR, Organisation, Permission
from app.runtime.inputs import Amount, Input, Whole
from app.runtime.settings import Setting
from app.runtime.transaction import Transaction


@dataclass(frozen=True)
class ComplaintKind:
    key: str
    title: str
    rule: str
    keeper: Organisation
    decider: Permission
    decision_due: Callable[[Transaction, datetime], datetime]  # from the time of arrival
    forum: Forum | None  # None if the operator's decision is final
    escalates_once_decided: bool = False  # or only when the time to agree has run out
    is_claim: bool = False  # it names the article breached, and may ask for damages
    within_window: bool = False  # it is about settlement documents, and comes before they stand
    is_appeal: bool = False  # it comes on paper, against a decision, and within its time
    escalation_due: Callable[[Transaction, datetime], datetime] | None = None  # from the decision


class AuctionOfficeTerms(Input):
    complaint_days: Whole = Field(
        default=10, ge=1, le=365, title=N_("Days to agree on a complaint")
    )
    claim_days: Whole = Field(default=30, ge=1, le=365, title=N_("Days to settle a claim"))
    liability: Amount = Field(
        default=Decimal(5000),
        ge=0,
        le=10**9,
        title=N_("Most damages for a participant and year, EUR"),
    )


class ExchangeTerms(Input):
    objection_days: Whole = Field(
        default=15,
        ge=1,
        le=365,
        title=N_("Days to decide a request or objection"),
        description=N_("The market rules set no time, so this is the exchange's own."),
    )
    liability: Amount = Field(
        default=Decimal(100_000),
        ge=0,
        le=10**9,
        title=N_("Most damages for all members in a year, EUR"),
    )


AUCTION_OFFICE_TERMS = Setting(
    "capacity-complaints", N_("Complaints and claims"), AuctionOfficeTerms, AUCTION_OFFICE
)
EXCHANGE_TERMS = Setting(
    "exchange-complaints", N_("Requests and objections"), ExchangeTerms, EXCHANGE_OPERATOR
)


def _within(setting: Setting[Any], name: str) -> Callable[[Transaction, datetime], datetime]:
    """Calendar days, which start on the day after arrival and run to the end of the last."""

    def due(tx: Transaction, received_at: datetime) -> datetime:
        day = day_of(received_at)
        return at(day + timedelta(getattr(setting.in_force(tx, day), name)) + DAY)

    return due


COMPLAINT = ComplaintKind(
    "complaint",
    N_("Complaint to the auction office"),
    "RS A7/complaint",
    Organisation.MEPSO,
    AUCTION_OFFICE,
    _within(AUCTION_OFFICE_TERMS, "complaint_days"),
    Forum.REGULATOR,
)
CLAIM = ComplaintKind(
    "claim",
    N_("Claim against the auction office"),
    "RS 12.4/dispute",
    Organisation.MEPSO,
    AUCTION_OFFICE,
    _within(AUCTION_OFFICE_TERMS, "claim_days"),
    Forum.ARBITRATION,
    is_claim=True,
)
OBJECTION = ComplaintKind(
    "objection",
    N_("Request or objection to the exchange"),
    "MKT 41/complaint",
    Organisation.MEMO,
    EXCHANGE_OPERATOR,
    _within(EXCHANGE_TERMS, "objection_days"),
    Forum.REGULATOR,
    escalates_once_decided=True,
)
EXCHANGE_CLAIM = ComplaintKind(
    "exchange-claim",
    N_("Claim for damages against the exchange"),
    "MKT 34/damages",
    Organisation.MEMO,
    EXCHANGE_OPERATOR,
    _within(EXCHANGE_TERMS, "objection_days"),
    Forum.REGULATOR,
    escalates_once_decided=True,
    is_claim=True,
)
SETTLEMENT_OBJECTION = ComplaintKind(
    "settlement-objection",
    N_("Objection to settlement documents"),
    "CLR 17/objection",
    Organisation.MEMO,
    SETTLE,
    lambda tx, at: at + timedelta(minutes=SETTLEMENT.in_force(tx, day_of(at)).answer_minutes),
    None,
    within_window=True,
)
APPEAL = ComplaintKind(
    "appeal",
    N_("Appeal to the management board, on an award of mFRR"),
    "FRR 18/appeal",
    Organisation.MEPSO,
    RUN,  # who enters the board's decision
    _within(balancing.CAPACITY, "board_days"),
    Forum.REGULATOR,
    escalates_once_decided=True,
    is_appeal=True,
    escalation_due=_within(balancing.CAPACITY, "referral_days"),
)


def by_key(tx: Transaction) -> dict[str, ComplaintKind]:
    return {kind.key: kind for kind in tx.runtime.parts(ComplaintKind)}


def decided_by_actor(tx: Transaction) -> list[ComplaintKind]:
    return [kind for kind in tx.runtime.parts(ComplaintKind) if tx.actor.may(kind.decider)]


def named(tx: Transaction, key: str) -> ComplaintKind:
    if key not in (known := by_key(tx)):
        message = _("%(key)s is not one of: %(kinds)s.", key=quoted(key), kinds=", ".join(known))
        raise Refusal(message, field="kind")
    return known[key]
