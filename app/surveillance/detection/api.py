from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from app.exchange.market.models import OrderType
from app.runtime.inputs import Reason
from app.runtime.listing import Paging
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time, paged
from app.surveillance.detection import alerts, evidence
from app.surveillance.detection.models import Alert, AlertStatus
from app.surveillance.models import Market
from app.surveillance.patterns.values import Pattern
from app.surveillance.permissions import ANALYSE, WATCH
from app.surveillance.routes import discreet

api = discreet(Api, "alerts")

ALERT = "/alerts/<uuid:alert_id>"


class AlertQuery(Paging, alerts.AlertFilter):
    pass


class MeasuredOut(Output):
    id: UUID
    reference: str
    market: Market
    pattern: Pattern
    day: date
    place: str
    starts_at: Time | None
    began_at: Time
    at: Time
    members: list[UUID]
    names: str
    summary: str
    periods: list[str]


class AlertOut(MeasuredOut):
    status: AlertStatus
    handled_by: str | None
    reason: str | None
    case_id: UUID | None


class TimeLineStepOut(Output):
    at: Time
    what: str
    flagged: bool
    member: str | None
    moment: int | None
    order: int | None
    buys: bool | None
    price: Decimal | None
    mw: Decimal | None
    counterparty: str | None


class PastOrderOut(Output):
    member: str
    price: Decimal
    mw: Decimal
    flagged: bool
    order: int | None
    buys: bool | None
    hidden_mw: Decimal | None
    type: OrderType | None
    intervals: int | None


class PastBookOut(Output):
    day: date
    interval: int
    time: Time
    orders: list[PastOrderOut]


class EvidenceOut(Output):
    steps: list[TimeLineStepOut]
    left_out: int
    book: list[PastOrderOut]
    book_at: Time
    moment: int | None
    period: str | None


class ExaminationOut(Output):
    day: date
    market: Market
    at: Time
    records: int
    alerts: int
    thresholds: dict[str, Any]


def alert_out(alert: Alert) -> AlertOut:
    return AlertOut.of(alert, summary=alerts.summary(alert))


@api.on("GET", "/alerts", WATCH)
def alert_list(tx: Transaction, query: AlertQuery) -> Items[AlertOut]:
    """Alerts on the markets that the caller watches, newest first."""
    return paged(tx, alerts.listing(tx, query), query, alert_out)


@api.on("GET", ALERT, WATCH)
def alert(tx: Transaction, alert_id: UUID) -> AlertOut:
    """One alert."""
    return alert_out(alerts.find(tx, alert_id))


@api.on("GET", f"{ALERT}/evidence", WATCH)
def alert_evidence(tx: Transaction, alert_id: UUID, query: evidence.Point) -> EvidenceOut:
    """An alert's time line, and the book at one `moment` of it or in one `period`."""
    return EvidenceOut.of(evidence.of(tx, alerts.find(tx, alert_id), query))


@api.on("POST", f"{ALERT}/dismiss", WATCH)
def dismiss(tx: Transaction, alert_id: UUID, body: Reason) -> AlertOut:
    """Dismiss an alert, with a reason."""
    return alert_out(alerts.dismiss(tx, alert_id, body.reason))


@api.on("GET", "/examinations", WATCH)
def examination_list(tx: Transaction, query: Paging) -> Items[ExaminationOut]:
    """The days that were examined, with the thresholds used."""
    return paged(tx, alerts.examinations(tx), query, ExaminationOut.of)


@api.on("GET", "/order-book", ANALYSE)
def book(tx: Transaction, query: evidence.BookWanted) -> PastBookOut:
    """The intraday book of one interval at any past time, with its owners."""
    return PastBookOut.of(evidence.book(tx, query))
