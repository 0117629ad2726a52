"""Reading alerts, and dismissing them."""

from uuid import UUID

from pydantic import Field
from sqlalchemy import String, cast, false, or_
from sqlmodel import col, func, select

from app.core.exact import from_cents, from_units
from app.core.i18n import N_, _
from app.core.market_time import show_time
from app.core.refusal import Conflict
from app.runtime.inputs import Day, Input
from app.runtime.listing import Listing
from app.runtime.locks import Lock
from app.runtime.references import reference_column
from app.runtime.transaction import Transaction
from app.surveillance import confidential_notices
from app.surveillance.detection.models import Alert, AlertStatus, Examination
from app.surveillance.models import Market
from app.surveillance.patterns.values import Pattern
from app.surveillance.permissions import markets_of, require_watched

RULE = "COC 4/abuse"


class AlertFilter(Input):
    status: AlertStatus | None = Field(default=None, title=N_("Status"))
    market: Market | None = Field(default=None, title=N_("Market"))
    pattern: Pattern | None = Field(default=None, title=N_("Pattern"))
    day: Day | None = Field(default=None, title=N_("Day"))


def listing(tx: Transaction, wanted: AlertFilter) -> Listing[Alert]:
    given = wanted.model_dump(include=set(AlertFilter.model_fields), exclude_none=True)
    query = select(Alert).where(col(Alert.market).in_(markets_of(tx.actor))).filter_by(**given)
    searched = [reference_column("A", Alert.id), col(Alert.names), col(Alert.place)]
    return Listing(query, [col(Alert.at), col(Alert.id)], True, searched)


def examinations(tx: Transaction) -> Listing[Examination]:
    query = select(Examination).where(col(Examination.market).in_(markets_of(tx.actor)))
    searched = [col(Examination.day), col(Examination.market)]
    return Listing(query, [col(Examination.day), col(Examination.market)], True, searched=searched)


def waiting(tx: Transaction) -> int:
    new = col(Alert.market).in_(markets_of(tx.actor)), Alert.status == AlertStatus.NEW
    return tx.first(select(func.count()).where(*new)) or 0


def find(tx: Transaction, alert_id: UUID) -> Alert:
    alert = tx.get(Alert, alert_id)
    require_watched(tx.actor, alert.market)
    return alert


def related(tx: Transaction, alert: Alert, most: int = 10) -> list[Alert]:
    """The latest other alerts that name one of this alert's members."""
    named = [cast(Alert.members, String).contains(member) for member in alert.members]
    others = select(Alert).where(col(Alert.market).in_(markets_of(tx.actor)), Alert.id != alert.id)
    latest = others.where(or_(false(), *named)).order_by(col(Alert.at).desc()).limit(most)
    return list(tx.all(latest))


def handle(tx: Transaction, alert_id: UUID, status: AlertStatus) -> Alert:
    """Give an alert its outcome. A dismissed one can still go into a case later."""
    tx.lock(Lock.CASES)
    alert = find(tx, alert_id)
    if alert.status in (status, AlertStatus.IN_CASE):
        raise Conflict(_("The alert has already been dealt with."), rule=RULE)
    alert.handled_at, alert.handled_by = tx.now, tx.actor.name
    return alert


def dismiss(tx: Transaction, alert_id: UUID, reason: str) -> Alert:
    alert = handle(tx, alert_id, AlertStatus.DISMISSED)
    alert.status, alert.reason = AlertStatus.DISMISSED, reason
    confidential_notices.record(tx, "alert-dismissed", alert.path, reason=reason)
    return alert


def place_of(alert: Alert) -> str:
    if alert.starts_at:
        return _("Delivery from %(time)s", time=show_time(alert.starts_at))
    return _("Auction %(auction)s", auction=alert.place)


def summary(alert: Alert) -> str:
    """One sentence on what the detector measured."""
    figures = alert.figures
    values = {name: from_units(figures.get(name, 0), 1) for name in ("tenths", "traded", "net")}
    match alert.pattern:
        case Pattern.SELF_TRADE:
            return _(
                "Orders met the member's own, for %(mw)s MW. Attempts: %(attempts)s. "
                "Aimed at a new order's price: %(aimed)s.",
                mw=values["tenths"],
                attempts=figures["attempts"],
                aimed=figures["aimed"],
            )
        case Pattern.BACK_AND_FORTH:
            return _(
                "%(mw)s MW went there and back between the two, and %(net)s MW changed hands "
                "in the end. Trades: %(trades)s.",
                mw=values["tenths"],
                net=values["net"],
                trades=figures["trades"],
            )
        case Pattern.SPOOFING:
            return _(
                "%(mw)s MW were shown on one side, and cancelled after %(traded)s MW had traded "
                "on the other.",
                mw=values["tenths"],
                traded=values["traded"],
            )
        case Pattern.FAR_PRICE:
            return _(
                "The price was %(price)s EUR/MWh, against a reference of %(reference)s EUR/MWh.",
                price=from_cents(figures["price"]),
                reference=from_cents(figures["reference"]),
            )
        case Pattern.ALIKE_BIDS:
            return _(
                "%(share)s%% of the bids agree in price. Prices and quantities that coincide "
                "in a typical period: %(count)s.",
                share=figures["share"],
                count=figures["coincidences"],
            )
