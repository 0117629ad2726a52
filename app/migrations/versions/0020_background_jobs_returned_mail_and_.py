"""Background jobs, returned mail, and payees' addresses"""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"

# For mail that is waiting: the subjects of a confidential letter, and who gets confidential mail.
LETTER = "A confidential letter waits for your company", "Вашата компанија има доверливо писмо"
WATCHERS = {"analyst", "market-monitor", "sanctions", "regulator"}


def _hide_confidential_mail() -> None:
    """Who wrote a waiting letter is not recorded, so its failure shows to analysts."""
    mail = sa.table("outgoing_mail", *map(sa.column, ("recipient", "subject", "reader")))
    person = sa.table("person", sa.column("email"), sa.column("roles", sa.JSON))
    database = op.get_bind()
    waited_for = person.c.email.in_(sa.select(mail.c.recipient))
    for email, roles in database.execute(sa.select(person).where(waited_for)).all():
        if held := WATCHERS.intersection(roles):
            database.execute(mail.update().filter_by(recipient=email).values(reader=min(held)))
    database.execute(mail.update().where(mail.c.subject.in_(LETTER)).values(reader="analyst"))


def upgrade() -> None:
    op.create_table(
        "background_job",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("given", sa.JSON(), nullable=False),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("asker_id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("rights", sa.JSON(), nullable=False),
        sa.Column("language", sa.String(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("problems", sa.JSON(), nullable=False),
        sa.Column("message", sa.String(), nullable=True),
        sa.Column("alarming", sa.Boolean(), nullable=False),
        sa.Column("link", sa.String(), nullable=True),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.Column("file_name", sa.String(), nullable=True),
        sa.Column("media_type", sa.String(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_background_job")),
    )
    with op.batch_alter_table("background_job", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_background_job_asker_id"), ["asker_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_background_job_status"), ["status"], unique=False)

    op.create_table(
        "returned_mail",
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("reader", sa.String(), nullable=False),
        sa.Column("trouble", sa.String(40), nullable=False),
        sa.Column("cause", sa.String(), nullable=True),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("last_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("address", "reader", "trouble", name=op.f("pk_returned_mail")),
    )
    with op.batch_alter_table("clearing_bank_account", schema=None) as batch_op:
        batch_op.add_column(sa.Column("address", sa.JSON(), nullable=True))

    with op.batch_alter_table("outgoing_mail", schema=None) as batch_op:
        batch_op.add_column(sa.Column("reader", sa.String(), nullable=True))
    _hide_confidential_mail()
