"""Keep portfolio access, the senders of orders, and heartbeats"""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

SENT = (
    "balancing_bid_set",
    "capacity_bid_set",
    "capacity_standing_set",
    "dayahead_order_set",
    "intraday_order",
    "refused_submission",
)

# A digest that no code has. It tells such a person from one who never finished signing up.
MARK_RESET_AUTHENTICATORS = """
UPDATE person SET recovery_digests = '["reset"]'
WHERE last_authenticator_step = 0 AND EXISTS (
    SELECT 1 FROM archive_entry
    WHERE action = 'person.authenticator-reset'
    AND subject = person.email AND archive_entry.company_id = person.company_id
)
"""


def upgrade() -> None:
    for table in SENT:
        op.add_column(table, sa.Column("sender_id", sa.Uuid()))
    for table in "person", "api_credential":
        op.add_column(table, sa.Column("portfolios", sa.JSON()))
    op.add_column("notice", sa.Column("portfolio_id", sa.Uuid()))
    op.add_column(
        "person",
        sa.Column("password_is_mailed", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    op.execute(MARK_RESET_AUTHENTICATORS)
    op.create_table(
        "intraday_heartbeat",
        sa.Column("credential_id", sa.Uuid(), nullable=False),
        sa.Column("member_id", sa.Uuid(), nullable=False),
        sa.Column("seconds", sa.Integer(), nullable=False),
        sa.Column("lapses_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["credential_id"],
            ["api_credential.id"],
            name=op.f("fk_intraday_heartbeat_credential_id"),
        ),
        sa.ForeignKeyConstraint(
            ["member_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_intraday_heartbeat_member_id"),
        ),
        sa.PrimaryKeyConstraint("credential_id", name=op.f("pk_intraday_heartbeat")),
    )
