"""The tables of a member's own result."""

from uuid import UUID

from app.core.i18n import _
from app.dayahead.results.matrix import Matrix, Row
from app.runtime.web.tables import Column, Details, Table


def _portfolio_column(name: str, portfolio_id: UUID) -> Column:
    return Column(name, lambda row: row.quantities.get(portfolio_id), "MW")


def _matrix_table(matrix: Matrix) -> Table:
    def link(row: Row) -> str:
        return f"{row.price.auction.path}/intervals/{row.price.result.number}"

    own = [_portfolio_column(each.portfolio.name, each.portfolio.id) for each in matrix.totals]
    columns = [
        Column(_("Time"), "price.interval.label", link=link),
        Column(_("Price"), "price.result.price", "EUR/MWh"),
        *own,
        *([Column(_("Net"), "net", "MW")] if len(own) > 1 else []),
        Column(_("To pay"), "amount", "EUR"),
        Column(_("Why"), lambda row: Details("\n".join(row.reasons)) if row.shares else None),
    ]
    return Table("own-result", matrix.rows, columns, _("Your result (a sale is negative)"))


def _totals_table(matrix: Matrix) -> Table:
    columns = [
        Column(_("Portfolio"), "portfolio.name"),
        Column(_("Bought"), "bought_mwh", "MWh"),
        Column(_("Sold"), "sold_mwh", "MWh"),
        Column(_("Net to pay"), "amount", "EUR"),
    ]
    return Table("own-totals", matrix.totals, columns, _("The whole day"))


def _blocks_table(matrix: Matrix) -> Table:
    columns = [
        Column(_("Portfolio"), "portfolio.name"),
        Column(_("Block"), "block.name"),
        Column(_("Result"), "reason"),
        Column(_("Limit"), "block.price", "EUR/MWh"),
        Column(_("Average price"), "average_price", "EUR/MWh"),
        Column(_("Quantity"), "mwh", "MWh"),
        Column(_("To pay"), "amount", "EUR"),
        Column(_("Why"), lambda each: Details(each.explanation)),
    ]
    return Table("own-blocks", matrix.blocks, columns, _("Your blocks (a sale is negative)"))


def of(matrix: Matrix) -> list[Table]:
    blocks = [_blocks_table(matrix)] if matrix.blocks else []
    return [_matrix_table(matrix), _totals_table(matrix), *blocks]
