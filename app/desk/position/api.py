from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.desk.position import forecasts, netting
from app.desk.position.forecasts import NewForecast, Scope
from app.exchange.permissions import TRADE
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Output, Time

api = Api("position", "/position", Organisation.MEMO)


class PositionPeriodOut(Output):
    period: int
    starts_at: Time
    day_ahead: Decimal
    intraday: Decimal
    imports: Decimal
    exports: Decimal = Field(description="Never positive.")
    borders: Decimal = Field(description="Imports and exports together.")
    balancing: Decimal = Field(description="The mean of activated mFRR. Upward is negative.")
    net: Decimal
    forecast: Decimal | None = Field(description="Output less consumption.")
    open: Decimal | None = Field(description="Net plus forecast: to sell or, if negative, to buy.")


class PositionOut(Output):
    day: date
    portfolio_id: UUID | None
    minutes: int = Field(description="Of a period: the shortest that is traded or forecast.")
    periods: list[PositionPeriodOut]


def _position(tx: Transaction, day: date, portfolio_id: UUID | None) -> PositionOut:
    found = netting.of_day(tx, day, portfolio_id)
    periods = [
        PositionPeriodOut.of(line, period=line.interval.number, starts_at=line.interval.starts_at)
        for line in found.lines(portfolio_id)
    ]
    minutes = found.intervals[0].minutes
    return PositionOut(day=day, portfolio_id=portfolio_id, minutes=minutes, periods=periods)


@api.on("GET", "/<date:day>", PARTICIPANT)
def position(tx: Transaction, day: date, query: Scope) -> PositionOut:
    """Your position in all markets for a delivery day, in MW.

    Purchases and imports are positive. Borders and mFRR belong to no portfolio, so they are zero
    with `portfolio_id`. A reader of only some portfolios gets the sum of those.
    """
    return _position(tx, day, query.portfolio_id)


@api.on("PUT", "/<date:day>/forecast", TRADE)
def set_forecast(tx: Transaction, day: date, body: NewForecast) -> PositionOut:
    """Replace the forecast of a portfolio or of the company, and get what it leaves open.

    A forecast is output less consumption, with one value for each hour, half-hour or quarter-hour
    of the day. It binds nobody.
    """
    forecasts.keep(tx, day, body.portfolio_id, body.mw)
    return _position(tx, day, body.portfolio_id)


@api.on("DELETE", "/<date:day>/forecast", TRADE)
def remove_forecast(tx: Transaction, day: date, query: Scope) -> None:
    """Remove the forecast of a portfolio or of the company.

    Without `portfolio_id`, only the forecast for the whole company is removed. It succeeds even if
    there is none. 403 for a portfolio that the caller may read but not trade.
    """
    forecasts.remove(tx, day, query.portfolio_id)
