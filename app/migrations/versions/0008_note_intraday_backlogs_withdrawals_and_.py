"""Note intraday backlogs, withdrawals and cancelled fills"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

COUNT_CANCELLED_FILLS = """
UPDATE intraday_order SET reversed_tenths = (
    SELECT sum(tenths) FROM intraday_match
    WHERE cancelled_at IS NOT NULL
    AND (buy_order_id = intraday_order.id OR sell_order_id = intraday_order.id)
)
WHERE id IN (
    SELECT buy_order_id FROM intraday_match WHERE cancelled_at IS NOT NULL
    UNION SELECT sell_order_id FROM intraday_match WHERE cancelled_at IS NOT NULL
)
"""


def upgrade() -> None:
    op.add_column(
        "intraday_order",
        sa.Column("reversed_tenths", sa.BigInteger(), server_default="0", nullable=False),
    )
    op.add_column("intraday_order", sa.Column("withdrawn_at", sa.DateTime(timezone=True)))
    op.add_column(
        "intraday_session",
        sa.Column("has_backlog", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.execute(COUNT_CANCELLED_FILLS)
