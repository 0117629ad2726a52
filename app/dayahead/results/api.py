from datetime import date
from decimal import Decimal
from uuid import UUID

from pydantic import Field

from app.dayahead.bodies import IntervalOut
from app.dayahead.results import matrix, publishing
from app.runtime.access import PARTICIPANT, Organisation
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Output

api = Api("dayahead_results", "/day-ahead/auctions/<date:delivery_day>", Organisation.MEMO)


class MatrixPeriodOut(IntervalOut):
    price: Decimal | None
    quantities: dict[UUID, Decimal] = Field(
        description="MW by portfolio, curves and blocks together. A sale is negative."
    )
    net: Decimal
    amount: Decimal = Field(description="EUR to pay; negative to receive.")
    reasons: list[str]


class MatrixPortfolioOut(Output):
    portfolio_id: UUID
    name: str
    bought_mwh: Decimal
    sold_mwh: Decimal
    amount: Decimal


class MatrixOut(Output):
    periods: list[MatrixPeriodOut]
    portfolios: list[MatrixPortfolioOut]
    amount: Decimal


@api.on("GET", "/own-matrix", PARTICIPANT)
def own_matrix(tx: Transaction, delivery_day: date) -> MatrixOut:
    """What the company's portfolios traded in each interval; 404 until it is published.

    It counts curves and blocks, less the trades that MEMO has cancelled. Amounts are in EUR, and
    positive where the company pays.
    """
    found = matrix.of_auction(tx, publishing.published(tx, delivery_day))
    periods = [
        MatrixPeriodOut.of(
            row,
            **dict(IntervalOut.of(row.price.interval, period=row.price.result.number)),
            price=row.price.result.price,
        )
        for row in found.rows
    ]
    portfolios = [
        MatrixPortfolioOut.of(each, portfolio_id=each.portfolio.id, name=each.portfolio.name)
        for each in found.totals
    ]
    return MatrixOut(periods=periods, portfolios=portfolios, amount=found.amount)
