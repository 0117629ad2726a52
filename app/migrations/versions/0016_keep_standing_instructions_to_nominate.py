"""Keep standing instructions to nominate"""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.create_table(
        "capacity_nomination_instruction",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("stopped", sa.Boolean(), nullable=False),
        sa.Column("max_mw", sa.Integer(), nullable=True),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=True),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.CheckConstraint(
            "max_mw > 0 AND first_day <= last_day",
            name=op.f("ck_capacity_nomination_instruction_positive"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["company.id"],
            name=op.f("fk_capacity_nomination_instruction_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_nomination_instruction")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_nomination_instruction", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_nomination_instruction_company_id_direction"),
            ["company_id", "direction"],
            unique=False,
        )

    op.create_table(
        "capacity_nomination_instruction_step",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("deed", sa.String(40), nullable=False),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.Column("rule", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["company.id"],
            name=op.f("fk_capacity_nomination_instruction_step_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_nomination_instruction_step")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_nomination_instruction_step", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_nomination_instruction_step_company_id_day"),
            ["company_id", "day"],
            unique=False,
        )
