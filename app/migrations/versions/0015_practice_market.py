"""The mark of a practice market's database, and standing orders at its invented bank."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "practice_mark",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_practice_mark")),
    )
    op.create_table(
        "practice_standing_order",
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.PrimaryKeyConstraint("company_id", name=op.f("pk_practice_standing_order")),
    )
