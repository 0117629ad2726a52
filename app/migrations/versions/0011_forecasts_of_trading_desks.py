"""Keep the forecasts of trading desks"""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "desk_forecast",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("portfolio_id", sa.Uuid(), nullable=True),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("kw", sa.JSON(), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_desk_forecast_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["portfolio_id"], ["exchange_portfolio.id"], name=op.f("fk_desk_forecast_portfolio_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_desk_forecast")),
    )
    op.create_index(op.f("ix_desk_forecast_company_id_day"), "desk_forecast", ["company_id", "day"])
