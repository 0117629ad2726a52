"""Link instalments to invoices and keep what a correction needs"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "capacity_breach_lifting",
        sa.Column("breach_id", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("lifted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lifted_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["breach_id"], ["capacity_breach.id"], name=op.f("fk_capacity_breach_lifting_breach_id")
        ),
        sa.PrimaryKeyConstraint("breach_id", name=op.f("pk_capacity_breach_lifting")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_annex", schema=None) as batch_op:
        batch_op.add_column(sa.Column("scan_arrived_at", sa.DateTime(timezone=True), nullable=True))
        batch_op.add_column(sa.Column("checked_at", sa.DateTime(timezone=True), nullable=True))
        batch_op.add_column(sa.Column("pardoned_at", sa.DateTime(timezone=True), nullable=True))

    with op.batch_alter_table("capacity_cut", schema=None) as batch_op:
        batch_op.add_column(sa.Column("prices", sa.JSON(), nullable=True))

    with op.batch_alter_table("capacity_instalment", schema=None) as batch_op:
        batch_op.add_column(sa.Column("invoice_key", sa.String(), nullable=True))
        batch_op.add_column(sa.Column("credited_at", sa.DateTime(timezone=True), nullable=True))
        batch_op.create_index(
            batch_op.f("ix_capacity_instalment_invoice_key"), ["invoice_key"], unique=True
        )

    with op.batch_alter_table("capacity_neighbour_schedule", schema=None) as batch_op:
        batch_op.add_column(sa.Column("confirms_ours", sa.Boolean(), nullable=True))

    with op.batch_alter_table("capacity_promise", schema=None) as batch_op:
        batch_op.add_column(sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True))

    with op.batch_alter_table("capacity_transfer", schema=None) as batch_op:
        batch_op.add_column(sa.Column("revivable", sa.Boolean(), nullable=True))

    _fill()


def _fill() -> None:
    instalments = sa.table(
        "capacity_instalment",
        sa.column("id", sa.Uuid()),
        sa.column("ordered", sa.Boolean()),
        sa.column("invoice_key"),
    )
    ordered = sa.select(instalments.c.id).where(instalments.c.ordered)
    for instalment_id in op.get_bind().scalars(ordered).all():
        own = instalments.update().where(instalments.c.id == instalment_id)
        op.execute(own.values(invoice_key=f"capacity/{instalment_id}"))
    op.execute(
        "UPDATE capacity_promise SET withdrawn_at = taken_away_at WHERE allocated_at IS NOT NULL"
    )
    op.execute("UPDATE capacity_annex SET scan_arrived_at = returned_at")
