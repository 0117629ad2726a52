"""Intermediate balances of statements, and lines that may repeat others."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    with op.batch_alter_table("billing_payment", schema=None) as batch_op:
        batch_op.add_column(sa.Column("repeat", sa.String(40), nullable=True))

    # SQLite cannot rebuild a table that payments refer to.
    with op.batch_alter_table("billing_statement", recreate="never") as batch_op:
        batch_op.add_column(
            sa.Column("starts_midday", sa.Boolean(), server_default=sa.false(), nullable=False)
        )
        batch_op.add_column(
            sa.Column("ends_midday", sa.Boolean(), server_default=sa.false(), nullable=False)
        )
