"""How the search for day-ahead blocks ended, and coupling studies."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.create_table(
        "dayahead_block_search",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("gap_cents", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(
            ["auction_id"],
            ["dayahead_auction.id"],
            name=op.f("fk_dayahead_block_search_auction_id"),
        ),
        sa.PrimaryKeyConstraint("auction_id", name=op.f("pk_dayahead_block_search")),
        info={"append_only": True},
    )
    op.create_table(
        "dayahead_coupling_study",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("created_by", sa.String(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("claimed_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(
            ["auction_id"],
            ["dayahead_auction.id"],
            name=op.f("fk_dayahead_coupling_study_auction_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_dayahead_coupling_study")),
    )
    with op.batch_alter_table("dayahead_coupling_study", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_dayahead_coupling_study_status"), ["status"], unique=False
        )
