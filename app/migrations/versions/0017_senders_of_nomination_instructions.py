"""Keep who gave a standing instruction to nominate"""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("capacity_nomination_instruction", sa.Column("sender_id", sa.Uuid()))
