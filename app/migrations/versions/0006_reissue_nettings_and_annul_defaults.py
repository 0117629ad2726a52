"""Reissue nettings and annul defaults"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "clearing_early_reversal",
        sa.Column("cancellation_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(
            ["cancellation_id"],
            ["exchange_cancellation.id"],
            name=op.f("fk_clearing_early_reversal_cancellation_id"),
        ),
        sa.ForeignKeyConstraint(
            ["day"], ["clearing_run.day"], name=op.f("fk_clearing_early_reversal_day")
        ),
        sa.PrimaryKeyConstraint("cancellation_id", name=op.f("pk_clearing_early_reversal")),
        info={"append_only": True},
    )
    no: dict[str, Any] = {"nullable": False, "server_default": sa.false()}
    first: dict[str, Any] = {"nullable": False, "server_default": "1"}
    op.add_column("clearing_default", sa.Column("annulled", sa.Boolean(), **no))
    op.add_column("clearing_netting", sa.Column("version", sa.Integer(), **first))
    # Payments that were booked before this upgrade are not judged again.
    op.add_column("clearing_netting", sa.Column("paid_late", sa.Boolean(), **no))
    op.add_column("clearing_settled_trade", sa.Column("version", sa.Integer(), **first))
    with op.batch_alter_table("clearing_settled_trade") as table:
        table.drop_constraint(op.f("pk_clearing_settled_trade"), type_="primary")
        table.create_primary_key(op.f("pk_clearing_settled_trade"), ["trade_id", "version"])
        table.drop_constraint(
            op.f("uq_clearing_settled_trade_netting_id_side_position"), type_="unique"
        )
        table.create_unique_constraint(
            op.f("uq_clearing_settled_trade_netting_id_version_side_position"),
            ["netting_id", "version", "side", "position"],
        )
