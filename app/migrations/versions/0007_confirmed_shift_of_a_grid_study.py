"""A grid study keeps how far its value is confirmed. Earlier studies have confirmed nothing."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    with op.batch_alter_table("grid_calculation", schema=None) as batch_op:
        batch_op.add_column(
            sa.Column("confirmed_mw", sa.Integer(), nullable=False, server_default="0")
        )
