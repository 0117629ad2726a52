"""The kind and subject of a notice. Those sent earlier have neither, since nothing is guessed."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("notice", sa.Column("kind", sa.String(), nullable=True))
    op.add_column("notice", sa.Column("subject_id", sa.String(), nullable=True))
