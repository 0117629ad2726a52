"""Urgent mail, lost requests, and compressed answers."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "lost_request",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("arrived_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("path", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_lost_request")),
    )
    with op.batch_alter_table("lost_request", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_lost_request_arrived_at"), ["arrived_at"], unique=False
        )

    with op.batch_alter_table("outgoing_mail", schema=None) as batch_op:
        batch_op.add_column(
            sa.Column("urgent", sa.Boolean(), server_default=sa.false(), nullable=False)
        )

    with op.batch_alter_table("remembered_answer", schema=None) as batch_op:
        batch_op.add_column(
            sa.Column("compressed", sa.Boolean(), server_default=sa.false(), nullable=False)
        )
