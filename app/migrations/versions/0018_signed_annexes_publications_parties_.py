"""Signed annexes, publications, parties' schedules and tax identifiers"""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.create_table(
        "exchange_party_schedule",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("delivery_day", sa.Date(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sent_by", sa.String(), nullable=False),
        sa.Column("positions", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_exchange_party_schedule_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_party_schedule")),
        sa.UniqueConstraint(
            "delivery_day",
            "company_id",
            "version",
            name=op.f("uq_exchange_party_schedule_delivery_day_company_id_version"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "billing_tax_identifier",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("invoice_id", sa.Uuid(), nullable=False),
        sa.Column("identifier", sa.String(), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["invoice_id"],
            ["billing_invoice.id"],
            name=op.f("fk_billing_tax_identifier_invoice_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_tax_identifier")),
        info={"append_only": True},
    )
    with op.batch_alter_table("billing_tax_identifier", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_billing_tax_identifier_identifier"), ["identifier"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_billing_tax_identifier_invoice_id"), ["invoice_id"], unique=False
        )

    op.create_table(
        "publication",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("language", sa.String(40), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("holds_from", sa.Date(), nullable=False),
        sa.Column("changes", sa.String(), nullable=True),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_publication_document_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_publication")),
        sa.UniqueConstraint(
            "kind", "language", "version", name=op.f("uq_publication_kind_language_version")
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_annex", schema=None) as batch_op:
        batch_op.add_column(sa.Column("drawn_up_at", sa.DateTime(timezone=True), nullable=True))
        batch_op.add_column(sa.Column("signed_copy_id", sa.Uuid(), nullable=True))
        batch_op.alter_column("sent_at", existing_type=sa.DateTime(timezone=True), nullable=True)
        batch_op.create_foreign_key(
            batch_op.f("fk_capacity_annex_signed_copy_id"), "document", ["signed_copy_id"], ["id"]
        )
    op.execute("UPDATE capacity_annex SET drawn_up_at = sent_at")
    with op.batch_alter_table("capacity_annex", schema=None) as batch_op:
        batch_op.alter_column(
            "drawn_up_at", existing_type=sa.DateTime(timezone=True), nullable=False
        )
    # An annex that is still open waits for MEPSO's signed copy. One that is returned, or has cost
    # its capacity already, stays as it was decided.
    op.execute(
        "UPDATE capacity_annex SET sent_at = NULL WHERE returned_at IS NULL AND EXISTS ("
        "SELECT 1 FROM capacity_promise AS promise WHERE promise.state = 'promised' "
        "AND promise.auction_id = capacity_annex.auction_id "
        "AND promise.company_id = capacity_annex.company_id)"
    )
