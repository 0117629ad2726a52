"""What members' cover needs: accrued charges, withdrawals as transfers, quashed sanctions."""

from datetime import date, timedelta

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def _date_exposures() -> None:
    """A day-ahead exposure is named after its delivery day, which follows its auction's."""
    exposure = sa.table("clearing_exposure", sa.column("source"), sa.column("gate_day", sa.Date))
    sources = sa.select(exposure.c.source).where(exposure.c.source.like("DA-%")).distinct()
    for source in op.get_bind().scalars(sources).all():
        day = date.fromisoformat(source[3:11]) - timedelta(days=1)
        op.execute(exposure.update().where(exposure.c.source == source).values(gate_day=day))


def _mark_unlisted() -> None:
    own_eic = "(SELECT eic FROM company WHERE company.id = exchange_member.company_id)"
    for column, key, eic in (
        ("lacks_balance_party", "balance", "balance_party"),
        ("lacks_registration", "bilateral", own_eic),
    ):
        listed = f"SELECT eic FROM listed_party WHERE list_key = '{key}'"  # noqa: S608
        op.execute(
            f"UPDATE exchange_member SET {column} = TRUE"  # noqa: S608
            f" WHERE EXISTS ({listed}) AND {eic} NOT IN ({listed})"
        )


def upgrade() -> None:
    op.create_table(
        "surveillance_quashing",
        sa.Column("decision_id", sa.BigInteger(), nullable=False),
        sa.Column("ruling", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["decision_id"],
            ["surveillance_decision.id"],
            name=op.f("fk_surveillance_quashing_decision_id"),
        ),
        sa.PrimaryKeyConstraint("decision_id", name=op.f("pk_surveillance_quashing")),
        info={"append_only": True},
    )
    with op.batch_alter_table("clearing_account") as table:
        table.add_column(
            sa.Column("accrued_cents", sa.BigInteger(), server_default="0", nullable=False)
        )
        table.drop_constraint(op.f("ck_clearing_account_reserved"), type_="check")
        table.drop_column("reserved_cents")

    with op.batch_alter_table("clearing_exposure") as table:
        table.add_column(sa.Column("gate_day", sa.Date(), nullable=True))
        table.drop_constraint(op.f("ck_clearing_exposure_positive"), type_="check")
        table.create_check_constraint(op.f("ck_clearing_exposure_not_negative"), "cents >= 0")
    _date_exposures()

    with op.batch_alter_table("clearing_transfer") as table:
        table.add_column(sa.Column("withdrawal_id", sa.Uuid(), nullable=True))
        table.alter_column("claim_id", existing_type=sa.Uuid(), nullable=True)
        ordered = sa.text("status = 'ordered'")
        table.create_index(
            "one_file_a_withdrawal",
            ["withdrawal_id"],
            unique=True,
            sqlite_where=ordered,
            postgresql_where=ordered,
        )
        table.create_foreign_key(
            op.f("fk_clearing_transfer_withdrawal_id"),
            "clearing_withdrawal",
            ["withdrawal_id"],
            ["id"],
        )
        table.create_check_constraint(
            op.f("ck_clearing_transfer_one_purpose"),
            "(claim_id IS NULL) <> (withdrawal_id IS NULL)",
        )

    op.add_column("clearing_bank_account", sa.Column("refusal", sa.String(), nullable=True))
    op.add_column("exchange_seat", sa.Column("ended_from", sa.String(40), nullable=True))
    for name in ("lacks_balance_party", "lacks_registration"):
        op.add_column(
            "exchange_member",
            sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False),
        )
    _mark_unlisted()
