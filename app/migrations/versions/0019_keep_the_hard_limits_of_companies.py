"""Keep the hard limits of companies"""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.create_table(
        "safeguards_limits",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("limits", sa.JSON(), nullable=False),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("set_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_safeguards_limits_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_safeguards_limits")),
        sa.UniqueConstraint(
            "company_id", "version", name=op.f("uq_safeguards_limits_company_id_version")
        ),
        info={"append_only": True},
    )
