"""Sets that are left out or cut at the gate, beginning with day-ahead sets already left out."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "auction_ruling",
        sa.Column("market", sa.String(), nullable=False),
        sa.Column("auction", sa.String(), nullable=False),
        sa.Column("set_id", sa.BigInteger(), nullable=False),
        sa.Column("rule", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("kept", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("market", "auction", "set_id", name=op.f("pk_auction_ruling")),
        info={"append_only": True},
    )
    op.execute(
        "INSERT INTO auction_ruling (market, auction, set_id, rule, reason)"
        " SELECT 'day-ahead', s.auction_id, s.id, e.left_out,"
        " 'MEMO cancelled the order after the book had closed.'"
        " FROM dayahead_execution e JOIN dayahead_order_set s ON s.id = e.set_id"
        " WHERE e.left_out IS NOT NULL"
    )
