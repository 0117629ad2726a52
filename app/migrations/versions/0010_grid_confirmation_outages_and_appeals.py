"""How far a grid study is confirmed, when a unit went out, and answers to upheld appeals."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "balancing_appeal_answer",
        sa.Column("decision_id", sa.BigInteger(), nullable=False),
        sa.Column("procurement_id", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["procurement_id"],
            ["balancing_procurement.id"],
            name=op.f("fk_balancing_appeal_answer_procurement_id"),
        ),
        sa.PrimaryKeyConstraint("decision_id", name=op.f("pk_balancing_appeal_answer")),
        info={"append_only": True},
    )
    with op.batch_alter_table("balancing_absence", schema=None) as batch_op:
        batch_op.add_column(sa.Column("out_at", sa.DateTime(timezone=True), nullable=True))
    # The minute of a failure was not kept. A late report's own time is the nearest fact.
    op.execute(
        "UPDATE balancing_absence SET out_at = "
        "CASE WHEN recorded_at > starts_at THEN recorded_at ELSE starts_at END"
    )
    with op.batch_alter_table("balancing_absence", schema=None) as batch_op:
        batch_op.alter_column("out_at", existing_type=sa.DateTime(timezone=True), nullable=False)

    with op.batch_alter_table("grid_calculation", schema=None) as batch_op:
        batch_op.add_column(
            sa.Column("confirmed_mw", sa.Integer(), nullable=False, server_default="0")
        )
