"""Keep corrections of a rule change's approval."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    op.create_table(
        "capacity_rule_change_approval",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("change_id", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("approval", sa.String(), nullable=False),
        sa.Column("approved_on", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(
            ["change_id"],
            ["capacity_rule_change.id"],
            name=op.f("fk_capacity_rule_change_approval_change_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_rule_change_approval")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_rule_change_approval", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_rule_change_approval_change_id"), ["change_id"], unique=False
        )
