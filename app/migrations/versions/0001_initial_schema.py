"""Initial schema"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "archive_entry",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("keeper", sa.String(40), nullable=True),
        sa.Column("actor_id", sa.Uuid(), nullable=True),
        sa.Column("actor_name", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_archive_entry")),
        info={"append_only": True},
    )
    with op.batch_alter_table("archive_entry", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_archive_entry_at"), ["at"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_archive_entry_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_archive_entry_subject"), ["subject"], unique=False)

    op.create_table(
        "attempt_count",
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_attempt_count")),
    )
    op.create_table(
        "balancing_activation",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("hour", sa.DateTime(timezone=True), nullable=False),
        sa.Column("direction", sa.String(40), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("change", sa.String(40), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("need_mw", sa.Integer(), nullable=False),
        sa.Column("called_mw", sa.Integer(), nullable=False),
        sa.Column("calls", sa.JSON(), nullable=False),
        sa.Column("channel", sa.String(40), nullable=False),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.CheckConstraint(
            "called_mw BETWEEN 0 AND need_mw",
            name=op.f("ck_balancing_activation_no_more_than_needed"),
        ),
        sa.CheckConstraint(
            "hour <= starts_at AND starts_at < ends_at",
            name=op.f("ck_balancing_activation_in_order"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_activation")),
        sa.UniqueConstraint(
            "hour",
            "direction",
            "version",
            name=op.f("uq_balancing_activation_hour_direction_version"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "balancing_auction",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("product", sa.String(40), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("opens_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fallback_reason", sa.String(), nullable=True),
        sa.Column("cleared_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("cancelled_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("opens_at < closes_at", name=op.f("ck_balancing_auction_opens_first")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_auction")),
    )
    with op.batch_alter_table("balancing_auction", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_balancing_auction_closes_at"), ["closes_at"], unique=False
        )
        batch_op.create_index(
            "one_live_balancing_auction",
            ["product", "first_day"],
            unique=True,
            sqlite_where=sa.text("cancelled_at IS NULL"),
            postgresql_where=sa.text("cancelled_at IS NULL"),
        )

    op.create_table(
        "balancing_hupx_price",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("hour", sa.DateTime(timezone=True), nullable=False),
        sa.Column("cents", sa.Integer(), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_hupx_price")),
        info={"append_only": True},
    )
    with op.batch_alter_table("balancing_hupx_price", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_balancing_hupx_price_hour"), ["hour"], unique=False)

    op.create_table(
        "balancing_procurement",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("planned_cents", sa.BigInteger(), nullable=False),
        sa.Column("patterns", sa.JSON(), nullable=False),
        sa.Column("needs", sa.JSON(), nullable=False),
        sa.Column("stage", sa.String(40), nullable=False),
        sa.CheckConstraint("planned_cents > 0", name=op.f("ck_balancing_procurement_funded")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_procurement")),
    )
    with op.batch_alter_table("balancing_procurement", schema=None) as batch_op:
        batch_op.create_index(
            "one_live_procurement",
            ["month"],
            unique=True,
            sqlite_where=sa.text("stage NOT IN ('rejected', 'annulled')"),
            postgresql_where=sa.text("stage NOT IN ('rejected', 'annulled')"),
        )

    op.create_table(
        "balancing_settlement",
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("settled_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("month", name=op.f("pk_balancing_settlement")),
        info={"append_only": True},
    )
    op.create_table(
        "billing_held_draft",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("books", sa.String(40), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("draft", sa.JSON(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_held_draft")),
        sa.UniqueConstraint("books", "key", name=op.f("uq_billing_held_draft_books_key")),
    )
    op.create_table(
        "billing_middle_rate",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("units", sa.BigInteger(), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint("units > 0", name=op.f("ck_billing_middle_rate_positive")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_middle_rate")),
        info={"append_only": True},
    )
    with op.batch_alter_table("billing_middle_rate", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_billing_middle_rate_day"), ["day"], unique=False)

    op.create_table(
        "billing_statement",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("books", sa.String(40), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("file_format", sa.String(), nullable=False),
        sa.Column("storage_key", sa.String(), nullable=True),
        sa.Column("bank_account", sa.String(), nullable=False),
        sa.Column("currency", sa.String(40), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("opening_cents", sa.BigInteger(), nullable=True),
        sa.Column("closing_cents", sa.BigInteger(), nullable=True),
        sa.Column("lines", sa.Integer(), nullable=False),
        sa.Column("new_lines", sa.Integer(), nullable=False),
        sa.Column("imported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("imported_by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_statement")),
        info={"append_only": True},
    )
    with op.batch_alter_table("billing_statement", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_billing_statement_books_bank_account_last_day"),
            ["books", "bank_account", "last_day"],
            unique=False,
        )

    op.create_table(
        "capacity_auction",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("rulebook", sa.String(40), nullable=False),
        sa.Column("venue", sa.String(40), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("horizon", sa.String(40), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("rules", sa.JSON(), nullable=False),
        sa.Column("announced_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("registration_closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("opens_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("results_due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("annex_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("provisional", sa.Boolean(), nullable=False),
        sa.Column("sheets_entered_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("cleared_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("cancelled_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("reference", sa.String(), nullable=True),
        sa.CheckConstraint(
            "cleared_at >= closes_at", name=op.f("ck_capacity_auction_cleared_after_gate")
        ),
        sa.CheckConstraint(
            "cleared_at IS NULL OR cancelled_at IS NULL",
            name=op.f("ck_capacity_auction_one_outcome"),
        ),
        sa.CheckConstraint("opens_at < closes_at", name=op.f("ck_capacity_auction_opens_first")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_auction")),
    )
    with op.batch_alter_table("capacity_auction", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_auction_closes_at"), ["closes_at"], unique=False
        )
        batch_op.create_index(
            "ix_capacity_auction_delivery", ["direction", "last_day"], unique=False
        )
        batch_op.create_index(
            "uq_capacity_auction_reference",
            ["reference"],
            unique=True,
            sqlite_where=sa.text("cancelled_at IS NULL"),
            postgresql_where=sa.text("cancelled_at IS NULL"),
        )

    op.create_table(
        "capacity_calendar_entry",
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("horizon", sa.String(40), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("offer_published", sa.Date(), nullable=False),
        sa.Column("bid_day", sa.Date(), nullable=False),
        sa.Column("results", sa.Date(), nullable=False),
        sa.Column("invoice", sa.Date(), nullable=False),
        sa.Column("due", sa.Date(), nullable=False),
        sa.Column("annex", sa.Date(), nullable=True),
        sa.Column("opens", sa.Time(), nullable=True),
        sa.Column("closes", sa.Time(), nullable=True),
        sa.PrimaryKeyConstraint(
            "border", "horizon", "month", name=op.f("pk_capacity_calendar_entry")
        ),
    )
    op.create_table(
        "capacity_curtailment",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("remaining_mw", sa.Integer(), nullable=False),
        sa.Column("ground", sa.String(40), nullable=False),
        sa.Column("requested_by", sa.String(), nullable=False),
        sa.Column("reasons", sa.String(), nullable=False),
        sa.Column("curtailed_mwh", sa.BigInteger(), nullable=False),
        sa.Column("suspended_days", sa.JSON(), nullable=False),
        sa.Column("confirmed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("confirmed_by", sa.String(), nullable=False),
        sa.CheckConstraint(
            "starts_at < ends_at AND remaining_mw >= 0", name=op.f("ck_capacity_curtailment_span")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_curtailment")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_curtailment", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_curtailment_direction_ends_at"),
            ["direction", "ends_at"],
            unique=False,
        )

    op.create_table(
        "capacity_income_entry",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("heading", sa.String(40), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("reverses_id", sa.BigInteger(), nullable=True),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.CheckConstraint(
            "cents <> 0 AND (cents < 0) = (reverses_id IS NOT NULL)",
            name=op.f("ck_capacity_income_entry_sign"),
        ),
        sa.ForeignKeyConstraint(
            ["reverses_id"],
            ["capacity_income_entry.id"],
            name=op.f("fk_capacity_income_entry_reverses_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_income_entry")),
        sa.UniqueConstraint("reverses_id", name=op.f("uq_capacity_income_entry_reverses_id")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_income_entry", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_income_entry_year_border"), ["year", "border"], unique=False
        )

    op.create_table(
        "capacity_neighbour_schedule",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("lines", sa.JSON(), nullable=False),
        sa.Column("last_lot_id", sa.BigInteger(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_neighbour_schedule")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_neighbour_schedule", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_neighbour_schedule_direction_day"),
            ["direction", "day"],
            unique=False,
        )

    op.create_table(
        "capacity_ntc_agreement",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("ttc_mw", sa.Integer(), nullable=False),
        sa.Column("trm_mw", sa.Integer(), nullable=False),
        sa.Column("neighbour_ntc_mw", sa.Integer(), nullable=False),
        sa.Column("elsewhere_mw", sa.Integer(), nullable=False),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("study", sa.String(), nullable=True),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.CheckConstraint("elsewhere_mw >= 0", name=op.f("ck_capacity_ntc_agreement_elsewhere")),
        sa.CheckConstraint("first_day <= last_day", name=op.f("ck_capacity_ntc_agreement_days")),
        sa.CheckConstraint(
            "ttc_mw >= 0 AND trm_mw >= 0 AND neighbour_ntc_mw >= 0",
            name=op.f("ck_capacity_ntc_agreement_values"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_ntc_agreement")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_ntc_agreement", schema=None) as batch_op:
        batch_op.create_index(
            "ix_capacity_ntc_agreement_days", ["direction", "last_day"], unique=False
        )

    op.create_table(
        "clearing_payment_file",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("made_by", sa.String(), nullable=False),
        sa.Column("made_by_id", sa.Uuid(), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("decided_by", sa.String(), nullable=True),
        sa.Column("decided_by_id", sa.Uuid(), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("xml", sa.String(), nullable=True),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("sent_by", sa.String(), nullable=True),
        sa.CheckConstraint(
            "(status = 'approved') = (xml IS NOT NULL)",
            name=op.f("ck_clearing_payment_file_written_once_approved"),
        ),
        sa.CheckConstraint(
            "sent_at IS NULL OR status = 'approved'",
            name=op.f("ck_clearing_payment_file_sent_once_approved"),
        ),
        sa.CheckConstraint(
            "status <> 'approved' OR decided_by_id <> made_by_id",
            name=op.f("ck_clearing_payment_file_by_two"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_payment_file")),
        sa.UniqueConstraint("number", name=op.f("uq_clearing_payment_file_number")),
    )
    op.create_table(
        "clearing_payment_stop",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("day", name=op.f("pk_clearing_payment_stop")),
    )
    op.create_table(
        "clearing_run",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("rate_units", sa.BigInteger(), nullable=False),
        sa.Column("after_trade_id", sa.BigInteger(), nullable=False),
        sa.Column("last_trade_id", sa.BigInteger(), nullable=False),
        sa.Column("rounding_cents", sa.BigInteger(), nullable=True),
        sa.CheckConstraint(
            "last_trade_id > after_trade_id", name=op.f("ck_clearing_run_some_trades")
        ),
        sa.PrimaryKeyConstraint("day", name=op.f("pk_clearing_run")),
        sa.UniqueConstraint("after_trade_id", name=op.f("uq_clearing_run_after_trade_id")),
    )
    op.create_table(
        "clock_offset",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("microseconds", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clock_offset")),
    )
    op.create_table(
        "company",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("blocked_reason", sa.String(), nullable=True),
        sa.Column("eic", sa.String(), nullable=True),
        sa.Column("address", sa.String(), nullable=True),
        sa.Column("country", sa.String(), nullable=True),
        sa.Column("register_number", sa.String(), nullable=True),
        sa.Column("vat_number", sa.String(), nullable=True),
        sa.Column("invoice_address", sa.String(), nullable=True),
        sa.Column("invoice_email", sa.String(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_company")),
        sa.UniqueConstraint("eic", name=op.f("uq_company_eic")),
    )
    with op.batch_alter_table("company", schema=None) as batch_op:
        batch_op.create_index(
            "one_of_each_body",
            ["kind"],
            unique=True,
            sqlite_where=sa.text("kind <> 'participant'"),
            postgresql_where=sa.text("kind <> 'participant'"),
        )

    op.create_table(
        "dayahead_auction",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("opens_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("results_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("outcome", sa.String(40), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("note", sa.String(), nullable=True),
        sa.Column("prices_of", sa.Date(), nullable=True),
        sa.Column("base_cents", sa.Integer(), nullable=True),
        sa.Column("peak_cents", sa.Integer(), nullable=True),
        sa.Column("off_peak_cents", sa.Integer(), nullable=True),
        sa.Column("volume_kwh", sa.BigInteger(), nullable=False),
        sa.CheckConstraint(
            "outcome <> 'cleared' OR decided_at >= closes_at",
            name=op.f("ck_dayahead_auction_cleared_after_gate"),
        ),
        sa.CheckConstraint(
            "(outcome IS NULL) = (decided_at IS NULL)", name=op.f("ck_dayahead_auction_decided")
        ),
        sa.CheckConstraint(
            "opens_at < closes_at AND closes_at <= results_at",
            name=op.f("ck_dayahead_auction_times"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_dayahead_auction")),
        sa.UniqueConstraint("day", "round", name=op.f("uq_dayahead_auction_day_round")),
    )
    with op.batch_alter_table("dayahead_auction", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_dayahead_auction_closes_at"), ["closes_at"], unique=False
        )

    op.create_table(
        "exchange_cancellation",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("cause", sa.String(40), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("tenths", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_cancellation")),
        info={"append_only": True},
    )
    op.create_table(
        "exchange_measure",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("products", sa.JSON(), nullable=False),
        sa.Column("order_types", sa.JSON(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("taken_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lifted_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_measure")),
    )
    with op.batch_alter_table("exchange_measure", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_measure_lifted_at"), ["lifted_at"], unique=False
        )

    op.create_table(
        "exchange_nomination",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("delivery_day", sa.Date(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("positions", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_nomination")),
        sa.UniqueConstraint(
            "delivery_day", "version", name=op.f("uq_exchange_nomination_delivery_day_version")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "grid_model",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("reference", sa.Boolean(), nullable=False),
        sa.Column("format", sa.String(40), nullable=False),
        sa.Column("file_key", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("uploaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("uploaded_by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_grid_model")),
        info={"append_only": True},
    )
    op.create_table(
        "holiday",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("day", name=op.f("pk_holiday")),
    )
    op.create_table(
        "intraday_session",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("opens_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("paused", sa.JSON(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("nominate_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("day", name=op.f("pk_intraday_session")),
    )
    op.create_table(
        "listed_party",
        sa.Column("list_key", sa.String(), nullable=False),
        sa.Column("eic", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("in_debt", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("list_key", "eic", name=op.f("pk_listed_party")),
    )
    op.create_table(
        "outgoing_document",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("sender", sa.String(40), nullable=False),
        sa.Column("recipient", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("media_type", sa.String(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.Column("queued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("written_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outgoing_document")),
    )
    with op.batch_alter_table("outgoing_document", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_outgoing_document_sender_recipient_name"),
            ["sender", "recipient", "name"],
            unique=False,
        )

    op.create_table(
        "outgoing_mail",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("queued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recipient", sa.String(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("sealed_body", sa.LargeBinary(), nullable=False),
        sa.Column("attachments", sa.JSON(), nullable=False),
        sa.Column("not_before", sa.DateTime(timezone=True), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("last_error", sa.String(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outgoing_mail")),
    )
    with op.batch_alter_table("outgoing_mail", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_outgoing_mail_not_before"), ["not_before"], unique=False
        )

    op.create_table(
        "proof_seal",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("sealed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("rows", sa.Integer(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("token", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_proof_seal")),
        info={"append_only": True},
    )
    op.create_table(
        "proof_signing_key",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kid", sa.String(), nullable=False),
        sa.Column("public", sa.String(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_proof_signing_key")),
        info={"append_only": True},
    )
    op.create_table(
        "proof_statement",
        sa.Column("market", sa.String(), nullable=False),
        sa.Column("auction", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("signed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("token", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("market", "auction", "kind", name=op.f("pk_proof_statement")),
        info={"append_only": True},
    )
    op.create_table(
        "registration_window",
        sa.Column("procedure", sa.String(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("opens_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("procedure", "year", name=op.f("pk_registration_window")),
    )
    op.create_table(
        "remembered_answer",
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("request_digest", sa.String(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("media_type", sa.String(), nullable=False),
        sa.Column("sealed_body", sa.LargeBinary(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_remembered_answer")),
    )
    with op.batch_alter_table("remembered_answer", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_remembered_answer_expires_at"), ["expires_at"], unique=False
        )

    op.create_table(
        "request_allowance",
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("whole_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_request_allowance")),
        info={"unlogged": True},
    )
    op.create_table(
        "scheduled_job",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("not_before", sa.DateTime(timezone=True), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("last_error", sa.String(), nullable=True),
        sa.Column("held", sa.Boolean(), nullable=False),
        sa.Column("down_since", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_scheduled_job")),
        sa.UniqueConstraint("kind", "key", name=op.f("uq_scheduled_job_kind_key")),
    )
    with op.batch_alter_table("scheduled_job", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_scheduled_job_due_at"), ["due_at"], unique=False)

    op.create_table(
        "setting_version",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("valid_from", sa.Date(), nullable=False),
        sa.Column("values", sa.JSON(), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_setting_version")),
        info={"append_only": True},
    )
    with op.batch_alter_table("setting_version", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_setting_version_key_valid_from"), ["key", "valid_from"], unique=False
        )

    op.create_table(
        "surveillance_case",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("market", sa.String(40), nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("subjects", sa.JSON(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "(status = 'closed') = (closed_at IS NOT NULL)",
            name=op.f("ck_surveillance_case_closed"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_case")),
    )
    with op.batch_alter_table("surveillance_case", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_surveillance_case_market"), ["market"], unique=False)

    op.create_table(
        "surveillance_disclosure",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("authority", sa.String(), nullable=False),
        sa.Column("flow", sa.String(40), nullable=False),
        sa.Column("what", sa.String(), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_disclosure")),
        info={"append_only": True},
    )
    op.create_table(
        "surveillance_examination",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("market", sa.String(40), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("thresholds", sa.JSON(), nullable=False),
        sa.Column("records", sa.Integer(), nullable=False),
        sa.Column("alerts", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("day", "market", name=op.f("pk_surveillance_examination")),
        info={"append_only": True},
    )
    op.create_table(
        "surveillance_monthly_report",
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("month", name=op.f("pk_surveillance_monthly_report")),
        info={"append_only": True},
    )
    op.create_table(
        "uptime",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("began_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("next_by", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_uptime")),
    )
    op.create_table(
        "balancing_absence",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("unit_eic", sa.String(), nullable=False),
        sa.Column("unit_name", sa.String(), nullable=False),
        sa.Column("cause", sa.String(40), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("late", sa.Boolean(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("by_staff", sa.Boolean(), nullable=False),
        sa.CheckConstraint("starts_at <= ends_at", name=op.f("ck_balancing_absence_in_order")),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_absence_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_absence")),
    )
    with op.batch_alter_table("balancing_absence", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_balancing_absence_ends_at"), ["ends_at"], unique=False)

    op.create_table(
        "balancing_activation_request",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("activation_id", sa.BigInteger(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("lines", sa.JSON(), nullable=False),
        sa.Column("acknowledged_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("acknowledged_by", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["activation_id"],
            ["balancing_activation.id"],
            name=op.f("fk_balancing_activation_request_activation_id"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_activation_request_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_activation_request")),
        sa.UniqueConstraint(
            "activation_id",
            "company_id",
            name=op.f("uq_balancing_activation_request_activation_id_company_id"),
        ),
    )
    with op.batch_alter_table("balancing_activation_request", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_balancing_activation_request_company_id_acknowledged_at"),
            ["company_id", "acknowledged_at"],
            unique=False,
        )

    op.create_table(
        "balancing_clearing",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["balancing_auction.id"], name=op.f("fk_balancing_clearing_auction_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_clearing")),
        sa.UniqueConstraint("auction_id", name=op.f("uq_balancing_clearing_auction_id")),
        info={"append_only": True},
    )
    op.create_table(
        "balancing_listed_bid",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("hour", sa.DateTime(timezone=True), nullable=False),
        sa.Column("direction", sa.String(40), nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("unit_eic", sa.String(), nullable=False),
        sa.Column("unit_name", sa.String(), nullable=False),
        sa.Column("mw", sa.Integer(), nullable=False),
        sa.Column("cents", sa.Integer(), nullable=False),
        sa.CheckConstraint("mw > 0", name=op.f("ck_balancing_listed_bid_offers")),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_listed_bid_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_listed_bid")),
        sa.UniqueConstraint(
            "hour", "direction", "rank", name=op.f("uq_balancing_listed_bid_hour_direction_rank")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "balancing_procurement_step",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("procurement_id", sa.String(), nullable=False),
        sa.Column("stage", sa.String(40), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("by_id", sa.Uuid(), nullable=True),
        sa.Column("note", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["procurement_id"],
            ["balancing_procurement.id"],
            name=op.f("fk_balancing_procurement_step_procurement_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_procurement_step")),
        sa.UniqueConstraint(
            "procurement_id",
            "stage",
            name=op.f("uq_balancing_procurement_step_procurement_id_stage"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "balancing_schedule",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("late", sa.Boolean(), nullable=False),
        sa.Column("mw", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_schedule_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_schedule")),
        sa.UniqueConstraint(
            "day",
            "company_id",
            "version",
            name=op.f("uq_balancing_schedule_day_company_id_version"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "balancing_statement",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("written", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_statement_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["month"], ["balancing_settlement.month"], name=op.f("fk_balancing_statement_month")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_statement")),
        sa.UniqueConstraint(
            "month", "company_id", name=op.f("uq_balancing_statement_month_company_id")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "billing_invoice",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("books", sa.String(40), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("serial", sa.Integer(), nullable=False),
        sa.Column("number", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("account", sa.String(40), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("about_id", sa.Uuid(), nullable=True),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("issued_on", sa.Date(), nullable=False),
        sa.Column("due_on", sa.Date(), nullable=False),
        sa.Column("operator", sa.JSON(), nullable=False),
        sa.Column("customer", sa.JSON(), nullable=False),
        sa.Column("lines", sa.JSON(), nullable=False),
        sa.Column("priced_in", sa.String(40), nullable=False),
        sa.Column("priced_cents", sa.BigInteger(), nullable=False),
        sa.Column("rate_units", sa.BigInteger(), nullable=True),
        sa.Column("currency", sa.String(40), nullable=False),
        sa.Column("net_cents", sa.BigInteger(), nullable=False),
        sa.Column("vat_basis_points", sa.Integer(), nullable=False),
        sa.Column("vat_cents", sa.BigInteger(), nullable=False),
        sa.Column("netted", sa.Boolean(), nullable=False),
        sa.Column("details_path", sa.String(), nullable=True),
        sa.CheckConstraint("due_on >= issued_on", name=op.f("ck_billing_invoice_due_later")),
        sa.CheckConstraint(
            "priced_in = currency OR rate_units IS NOT NULL",
            name=op.f("ck_billing_invoice_rate_to_convert"),
        ),
        sa.ForeignKeyConstraint(
            ["about_id"], ["billing_invoice.id"], name=op.f("fk_billing_invoice_about_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_billing_invoice_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_invoice")),
        sa.UniqueConstraint("books", "key", name=op.f("uq_billing_invoice_books_key")),
        sa.UniqueConstraint("books", "number", name=op.f("uq_billing_invoice_books_number")),
        sa.UniqueConstraint(
            "books", "year", "serial", name=op.f("uq_billing_invoice_books_year_serial")
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("billing_invoice", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_billing_invoice_about_id"), ["about_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_billing_invoice_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "billing_payment",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("books", sa.String(40), nullable=False),
        sa.Column("statement_id", sa.Uuid(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("bank_account", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("currency", sa.String(40), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("party", sa.String(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("bank_reference", sa.String(), nullable=False),
        sa.Column("reversal", sa.Boolean(), nullable=False),
        sa.Column("waiting", sa.Boolean(), nullable=False),
        sa.Column("reversed_by_id", sa.Uuid(), nullable=True),
        sa.CheckConstraint("cents <> 0", name=op.f("ck_billing_payment_moves_money")),
        sa.ForeignKeyConstraint(
            ["statement_id"], ["billing_statement.id"], name=op.f("fk_billing_payment_statement_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_payment")),
        sa.UniqueConstraint(
            "statement_id", "place", name=op.f("uq_billing_payment_statement_id_place")
        ),
    )
    with op.batch_alter_table("billing_payment", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_billing_payment_books_cents_day"),
            ["books", "cents", "day"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_billing_payment_books_day"), ["books", "day"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_billing_payment_books_waiting"), ["books", "waiting"], unique=False
        )

    op.create_table(
        "capacity_bid_set",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("origin", sa.String(40), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.Column("receipt", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["capacity_auction.id"], name=op.f("fk_capacity_bid_set_auction_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_bid_set_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_bid_set")),
        sa.UniqueConstraint(
            "auction_id",
            "company_id",
            "version",
            name=op.f("uq_capacity_bid_set_auction_id_company_id_version"),
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_bid_set", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_bid_set_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "capacity_breach",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("barred_month", sa.Date(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_breach_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_breach")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_breach", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_breach_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "capacity_email_switch",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("rules", sa.JSON(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["auction_id"],
            ["capacity_auction.id"],
            name=op.f("fk_capacity_email_switch_auction_id"),
        ),
        sa.PrimaryKeyConstraint("auction_id", name=op.f("pk_capacity_email_switch")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_exclusion",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("ground", sa.String(40), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lifted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("lifted_for", sa.String(), nullable=True),
        sa.CheckConstraint(
            "(lifted_at IS NULL) = (lifted_for IS NULL)",
            name=op.f("ck_capacity_exclusion_lifted_with_reason"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_exclusion_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_exclusion")),
    )
    with op.batch_alter_table("capacity_exclusion", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_exclusion_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "capacity_lifting",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("curtailment_id", sa.BigInteger(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("restored_mwh", sa.BigInteger(), nullable=False),
        sa.Column("lifted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lifted_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["curtailment_id"],
            ["capacity_curtailment.id"],
            name=op.f("fk_capacity_lifting_curtailment_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_lifting")),
        sa.UniqueConstraint(
            "curtailment_id", "starts_at", name=op.f("uq_capacity_lifting_curtailment_id_starts_at")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_lot",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("cai", sa.String(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("source", sa.String(40), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=True),
        sa.Column("allocated_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["capacity_auction.id"], name=op.f("fk_capacity_lot_auction_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_lot")),
        sa.UniqueConstraint("cai", "auction_id", name=op.f("uq_capacity_lot_cai_auction_id")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_nomination",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("lines", sa.JSON(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("cause", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_nomination_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_nomination")),
        sa.UniqueConstraint(
            "company_id",
            "day",
            "direction",
            "version",
            name=op.f("uq_capacity_nomination_company_id_day_direction_version"),
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_nomination", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_nomination_direction_day"), ["direction", "day"], unique=False
        )

    op.create_table(
        "capacity_payment_case",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("outcome", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_payment_case_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_payment_case")),
        sa.UniqueConstraint("key", name=op.f("uq_capacity_payment_case_key")),
    )
    op.create_table(
        "capacity_period",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("offered_mw", sa.Integer(), nullable=False),
        sa.Column("carried_mw", sa.Integer(), nullable=False),
        sa.Column("workings", sa.JSON(), nullable=True),
        sa.Column("suspended", sa.Boolean(), nullable=False),
        sa.CheckConstraint(
            "carried_mw >= 0 AND offered_mw >= carried_mw", name=op.f("ck_capacity_period_offer")
        ),
        sa.CheckConstraint("starts_at < ends_at", name=op.f("ck_capacity_period_starts_first")),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["capacity_auction.id"], name=op.f("fk_capacity_period_auction_id")
        ),
        sa.PrimaryKeyConstraint("auction_id", "number", name=op.f("pk_capacity_period")),
    )
    op.create_table(
        "capacity_standing_set",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("bids", sa.JSON(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=True),
        sa.Column("saved_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("saved_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_standing_set_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_standing_set")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_standing_set", schema=None) as batch_op:
        batch_op.create_index(
            "ix_capacity_standing_set_owner", ["direction", "company_id"], unique=False
        )

    op.create_table(
        "capacity_termination",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lifted_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_termination_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_termination")),
    )
    with op.batch_alter_table("capacity_termination", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_termination_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "complaint",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("about", sa.String(), nullable=True),
        sa.Column("about_titles", sa.JSON(), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("article", sa.String(), nullable=True),
        sa.Column("contact_name", sa.String(), nullable=False),
        sa.Column("contact_email", sa.String(), nullable=False),
        sa.Column("contact_telephone", sa.String(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decision_due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("outcome", sa.String(40), nullable=True),
        sa.Column("claimed_cents", sa.BigInteger(), nullable=False),
        sa.Column("damages_cents", sa.BigInteger(), nullable=False),
        sa.Column("payer", sa.String(40), nullable=True),
        sa.Column("escalation_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("escalated_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("forum", sa.String(40), nullable=True),
        sa.CheckConstraint(
            "(escalated_at IS NULL) = (forum IS NULL)",
            name=op.f("ck_complaint_escalated_somewhere"),
        ),
        sa.CheckConstraint(
            "damages_cents BETWEEN 0 AND claimed_cents", name=op.f("ck_complaint_damages")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_complaint_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_complaint")),
    )
    with op.batch_alter_table("complaint", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_complaint_company_id"), ["company_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_complaint_status"), ["status"], unique=False)

    op.create_table(
        "dayahead_aggregated_curves",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("levels", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["auction_id"],
            ["dayahead_auction.id"],
            name=op.f("fk_dayahead_aggregated_curves_auction_id"),
        ),
        sa.PrimaryKeyConstraint("auction_id", "number", name=op.f("pk_dayahead_aggregated_curves")),
        info={"append_only": True},
    )
    op.create_table(
        "dayahead_interval_result",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("price_cents", sa.Integer(), nullable=True),
        sa.Column("tenths", sa.BigInteger(), nullable=False),
        sa.Column("curtailed", sa.Boolean(), nullable=False),
        sa.Column("meets_from", sa.BigInteger(), nullable=True),
        sa.Column("meets_until", sa.BigInteger(), nullable=True),
        sa.CheckConstraint(
            "tenths = 0 OR (tenths > 0 AND price_cents IS NOT NULL)",
            name=op.f("ck_dayahead_interval_result_traded_at_a_price"),
        ),
        sa.ForeignKeyConstraint(
            ["auction_id"],
            ["dayahead_auction.id"],
            name=op.f("fk_dayahead_interval_result_auction_id"),
        ),
        sa.PrimaryKeyConstraint("auction_id", "number", name=op.f("pk_dayahead_interval_result")),
        info={"append_only": True},
    )
    op.create_table(
        "document",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("media_type", sa.String(), nullable=False),
        sa.Column("storage_key", sa.String(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("uploaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("uploaded_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_document_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_document")),
        info={"append_only": True},
    )
    op.create_table(
        "exchange_member",
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("admitted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("balance_party", sa.String(), nullable=False),
        sa.Column("blocked_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("blocked_reason", sa.String(), nullable=True),
        sa.Column("excluded_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_exchange_member_company_id")
        ),
        sa.PrimaryKeyConstraint("company_id", name=op.f("pk_exchange_member")),
        sa.UniqueConstraint("number", name=op.f("uq_exchange_member_number")),
    )
    op.create_table(
        "grid_study",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("model_id", sa.Uuid(), nullable=False),
        sa.Column("previous_id", sa.Uuid(), nullable=True),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("choices", sa.JSON(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["model_id"], ["grid_model.id"], name=op.f("fk_grid_study_model_id")
        ),
        sa.ForeignKeyConstraint(
            ["previous_id"], ["grid_study.id"], name=op.f("fk_grid_study_previous_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_grid_study")),
        info={"append_only": True},
    )
    with op.batch_alter_table("grid_study", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_grid_study_model_id"), ["model_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_grid_study_previous_id"), ["previous_id"], unique=False
        )

    op.create_table(
        "notice",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sender", sa.String(40), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("body", sa.String(), nullable=False),
        sa.Column("translations", sa.JSON(), nullable=False),
        sa.Column("link", sa.String(), nullable=True),
        sa.Column("topic", sa.String(40), nullable=True),
        sa.ForeignKeyConstraint(["company_id"], ["company.id"], name=op.f("fk_notice_company_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_notice")),
        info={"append_only": True},
    )
    with op.batch_alter_table("notice", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_notice_company_id_at"), ["company_id", "at"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_notice_company_id_id"), ["company_id", "id"], unique=False
        )

    op.create_table(
        "person",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("email", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("roles", sa.JSON(), nullable=False),
        sa.Column("language", sa.String(), nullable=False),
        sa.Column("blocked", sa.Boolean(), nullable=False),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("password_hash", sa.String(), nullable=True),
        sa.Column("sealed_authenticator_key", sa.LargeBinary(), nullable=True),
        sa.Column("last_authenticator_step", sa.BigInteger(), nullable=False),
        sa.Column("recovery_digests", sa.JSON(), nullable=False),
        sa.Column("provider_subject", sa.String(), nullable=True),
        sa.Column("last_notice_read", sa.BigInteger(), nullable=False),
        sa.Column("unmailed_topics", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["company_id"], ["company.id"], name=op.f("fk_person_company_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_person")),
    )
    with op.batch_alter_table("person", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_person_company_id"), ["company_id"], unique=False)
        batch_op.create_index(
            "one_person_an_address",
            ["email"],
            unique=True,
            sqlite_where=sa.text("removed_at IS NULL"),
            postgresql_where=sa.text("removed_at IS NULL"),
        )

    op.create_table(
        "received_document",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sent_by", sa.String(), nullable=False),
        sa.Column("sender_eic", sa.String(), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("mrid", sa.String(), nullable=True),
        sa.Column("revision", sa.Integer(), nullable=True),
        sa.Column("outcome", sa.String(40), nullable=False),
        sa.Column("subjects", sa.JSON(), nullable=False),
        sa.Column("codes", sa.JSON(), nullable=False),
        sa.Column("texts", sa.JSON(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_received_document_company_id")
        ),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_received_document")),
        sa.UniqueConstraint("id", name=op.f("uq_received_document_id")),
        info={"append_only": True},
    )
    with op.batch_alter_table("received_document", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_received_document_company_id_number"),
            ["company_id", "number"],
            unique=False,
        )
        batch_op.create_index(
            "uq_received_document_version",
            ["company_id", "kind", "mrid", "revision"],
            unique=True,
            sqlite_where=sa.text("outcome = 'accepted'"),
            postgresql_where=sa.text("outcome = 'accepted'"),
        )

    op.create_table(
        "refused_submission",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("reference", sa.Uuid(), nullable=False),
        sa.Column("keeper", sa.String(40), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sent_by", sa.String(), nullable=False),
        sa.Column("method", sa.String(), nullable=False),
        sa.Column("path", sa.String(), nullable=False),
        sa.Column("arguments", sa.JSON(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("rules", sa.JSON(), nullable=False),
        sa.Column("problems", sa.JSON(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_refused_submission_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_refused_submission")),
        sa.UniqueConstraint("reference", name=op.f("uq_refused_submission_reference")),
        info={"append_only": True},
    )
    with op.batch_alter_table("refused_submission", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_refused_submission_company_id_received_at"),
            ["company_id", "received_at"],
            unique=False,
        )

    op.create_table(
        "surveillance_alert",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("market", sa.String(40), nullable=False),
        sa.Column("pattern", sa.String(40), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("place", sa.String(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("began_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("members", sa.JSON(), nullable=False),
        sa.Column("names", sa.String(), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.Column("orders", sa.JSON(), nullable=False),
        sa.Column("periods", sa.JSON(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("handled_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("handled_by", sa.String(), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("case_id", sa.Uuid(), nullable=True),
        sa.CheckConstraint(
            "(status = 'dismissed') = (reason IS NOT NULL)",
            name=op.f("ck_surveillance_alert_dismissed_for_a_reason"),
        ),
        sa.CheckConstraint(
            "(status = 'in-case') = (case_id IS NOT NULL)",
            name=op.f("ck_surveillance_alert_in_its_case"),
        ),
        sa.ForeignKeyConstraint(
            ["case_id"], ["surveillance_case.id"], name=op.f("fk_surveillance_alert_case_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_alert")),
    )
    with op.batch_alter_table("surveillance_alert", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_surveillance_alert_case_id"), ["case_id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_surveillance_alert_day"), ["day"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_surveillance_alert_market_status_at"),
            ["market", "status", "at"],
            unique=False,
        )

    op.create_table(
        "surveillance_breach_report",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("market", sa.String(40), nullable=False),
        sa.Column("code_digest", sa.String(), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("sealed_identity", sa.LargeBinary(), nullable=True),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("awaits_answer", sa.Boolean(), nullable=False),
        sa.Column("case_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"],
            ["surveillance_case.id"],
            name=op.f("fk_surveillance_breach_report_case_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_breach_report")),
        sa.UniqueConstraint("code_digest", name=op.f("uq_surveillance_breach_report_code_digest")),
    )
    with op.batch_alter_table("surveillance_breach_report", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_surveillance_breach_report_awaits_answer"),
            ["awaits_answer"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_surveillance_breach_report_case_id"), ["case_id"], unique=False
        )

    op.create_table(
        "surveillance_letter",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("case_id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("sender", sa.String(40), nullable=False),
        sa.Column("topic", sa.String(40), nullable=True),
        sa.Column("sanction", sa.String(40), nullable=True),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("answered_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "(topic IS NULL) <> (sanction IS NULL)", name=op.f("ck_surveillance_letter_one_kind")
        ),
        sa.CheckConstraint(
            "(topic IS NULL) = (due_at IS NULL)",
            name=op.f("ck_surveillance_letter_question_is_due"),
        ),
        sa.ForeignKeyConstraint(
            ["case_id"], ["surveillance_case.id"], name=op.f("fk_surveillance_letter_case_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_surveillance_letter_company_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_letter")),
    )
    with op.batch_alter_table("surveillance_letter", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_surveillance_letter_case_id"), ["case_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_surveillance_letter_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "surveillance_referral",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("case_id", sa.Uuid(), nullable=False),
        sa.Column("market", sa.String(40), nullable=False),
        sa.Column("ground", sa.String(40), nullable=False),
        sa.Column("subjects", sa.JSON(), nullable=False),
        sa.Column("names", sa.String(), nullable=False),
        sa.Column("findings", sa.String(), nullable=False),
        sa.Column("alerts", sa.JSON(), nullable=False),
        sa.Column("answers", sa.JSON(), nullable=False),
        sa.Column("referred_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("referred_by", sa.String(), nullable=False),
        sa.Column("forwarded_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"], ["surveillance_case.id"], name=op.f("fk_surveillance_referral_case_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_referral")),
    )
    with op.batch_alter_table("surveillance_referral", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_surveillance_referral_case_id"), ["case_id"], unique=False
        )

    op.create_table(
        "api_credential",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("secret_digest", sa.String(), nullable=False),
        sa.Column("roles", sa.JSON(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("created_by", sa.String(), nullable=False),
        sa.Column("person_id", sa.Uuid(), nullable=True),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_api_credential_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["person_id"], ["person.id"], name=op.f("fk_api_credential_person_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_api_credential")),
    )
    with op.batch_alter_table("api_credential", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_api_credential_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "application",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("procedure", sa.String(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("answers", sa.JSON(), nullable=False),
        sa.Column("amended", sa.JSON(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("submitted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("channel", sa.String(40), nullable=True),
        sa.Column("signed_on", sa.Date(), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("decision_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.CheckConstraint(
            "status NOT IN ('received', 'confirmed') OR received_at IS NOT NULL",
            name=op.f("ck_application_paper_first"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_application_company_id")
        ),
        sa.ForeignKeyConstraint(["scan_id"], ["document.id"], name=op.f("fk_application_scan_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_application")),
    )
    with op.batch_alter_table("application", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_application_company_id"), ["company_id"], unique=False)
        batch_op.create_index(
            "one_live_application",
            ["company_id", "procedure", "year"],
            unique=True,
            sqlite_where=sa.text("status NOT IN ('refused', 'withdrawn', 'dismissed', 'ended')"),
            postgresql_where=sa.text(
                "status NOT IN ('refused', 'withdrawn', 'dismissed', 'ended')"
            ),
        )

    op.create_table(
        "balancing_bid_set",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("origin", sa.String(40), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("receipt", sa.String(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("written", sa.JSON(), nullable=False),
        sa.Column("patterns", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["balancing_auction.id"], name=op.f("fk_balancing_bid_set_auction_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_bid_set_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_balancing_bid_set_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_bid_set")),
        sa.UniqueConstraint(
            "auction_id",
            "company_id",
            "version",
            name=op.f("uq_balancing_bid_set_auction_id_company_id_version"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "balancing_contract",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("procurement_id", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.String(), nullable=False),
        sa.Column("written", sa.JSON(), nullable=False),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("signed_on", sa.Date(), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("report_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reported_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "reported_at IS NULL OR signed_on IS NOT NULL",
            name=op.f("ck_balancing_contract_signed_first"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_balancing_contract_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["procurement_id"],
            ["balancing_procurement.id"],
            name=op.f("fk_balancing_contract_procurement_id"),
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_balancing_contract_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_contract")),
        sa.UniqueConstraint(
            "procurement_id",
            "company_id",
            name=op.f("uq_balancing_contract_procurement_id_company_id"),
        ),
    )
    with op.batch_alter_table("balancing_contract", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_balancing_contract_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "billing_dispatch",
        sa.Column("invoice_id", sa.Uuid(), nullable=False),
        sa.Column("posted_on", sa.Date(), nullable=True),
        sa.Column("tracking", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["invoice_id"], ["billing_invoice.id"], name=op.f("fk_billing_dispatch_invoice_id")
        ),
        sa.PrimaryKeyConstraint("invoice_id", name=op.f("pk_billing_dispatch")),
    )
    with op.batch_alter_table("billing_dispatch", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_billing_dispatch_posted_on"), ["posted_on"], unique=False
        )

    op.create_table(
        "billing_interest_waiver",
        sa.Column("invoice_id", sa.Uuid(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("waived_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("waived_by", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["invoice_id"],
            ["billing_invoice.id"],
            name=op.f("fk_billing_interest_waiver_invoice_id"),
        ),
        sa.PrimaryKeyConstraint("invoice_id", name=op.f("pk_billing_interest_waiver")),
        info={"append_only": True},
    )
    op.create_table(
        "billing_posting",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("books", sa.String(40), nullable=False),
        sa.Column("entry", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("posted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("account", sa.String(40), nullable=False),
        sa.Column("currency", sa.String(40), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("invoice_id", sa.Uuid(), nullable=True),
        sa.Column("payment_id", sa.Uuid(), nullable=True),
        sa.CheckConstraint("cents <> 0", name=op.f("ck_billing_posting_moves_money")),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_billing_posting_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["invoice_id"], ["billing_invoice.id"], name=op.f("fk_billing_posting_invoice_id")
        ),
        sa.ForeignKeyConstraint(
            ["payment_id"], ["billing_payment.id"], name=op.f("fk_billing_posting_payment_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_billing_posting")),
        sa.UniqueConstraint(
            "books", "entry", "place", name=op.f("uq_billing_posting_books_entry_place")
        ),
        sa.UniqueConstraint(
            "books", "key", "place", name=op.f("uq_billing_posting_books_key_place")
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("billing_posting", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_billing_posting_books_account_company_id"),
            ["books", "account", "company_id"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_billing_posting_invoice_id"), ["invoice_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_billing_posting_payment_id"), ["payment_id"], unique=False
        )

    op.create_table(
        "capacity_annex",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("scheme", sa.String(40), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("returned_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("rejection", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["capacity_auction.id"], name=op.f("fk_capacity_annex_auction_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_annex_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_capacity_annex_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_annex")),
        sa.UniqueConstraint(
            "company_id", "auction_id", name=op.f("uq_capacity_annex_company_id_auction_id")
        ),
    )
    with op.batch_alter_table("capacity_annex", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_capacity_annex_due_at"), ["due_at"], unique=False)

    op.create_table(
        "capacity_bid",
        sa.Column("set_id", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("period", sa.Integer(), nullable=False),
        sa.Column("mw", sa.Integer(), nullable=False),
        sa.Column("price_cents", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("mw > 0 AND price_cents > 0", name=op.f("ck_capacity_bid_positive")),
        sa.ForeignKeyConstraint(
            ["set_id"], ["capacity_bid_set.id"], name=op.f("fk_capacity_bid_set_id")
        ),
        sa.PrimaryKeyConstraint("set_id", "place", name=op.f("pk_capacity_bid")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_bid_sheet",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("person", sa.String(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=False),
        sa.Column("written", sa.JSON(), nullable=False),
        sa.Column("other_direction", sa.Integer(), nullable=False),
        sa.Column("defects", sa.JSON(), nullable=False),
        sa.Column("bar", sa.String(), nullable=True),
        sa.CheckConstraint(
            "received_at <= entered_at", name=op.f("ck_capacity_bid_sheet_entered_after_arrival")
        ),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["capacity_auction.id"], name=op.f("fk_capacity_bid_sheet_auction_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_bid_sheet_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_capacity_bid_sheet_scan_id")
        ),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_capacity_bid_sheet")),
        sa.UniqueConstraint("id", name=op.f("uq_capacity_bid_sheet_id")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_bid_sheet", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_bid_sheet_auction_id_company_id"),
            ["auction_id", "company_id"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_bid_sheet_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "capacity_blank_contract",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_capacity_blank_contract_document_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_blank_contract")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_cut",
        sa.Column("curtailment_id", sa.BigInteger(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("lot_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("before", sa.JSON(), nullable=False),
        sa.Column("lost", sa.JSON(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("cents >= 0", name=op.f("ck_capacity_cut_not_negative")),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_cut_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["curtailment_id"],
            ["capacity_curtailment.id"],
            name=op.f("fk_capacity_cut_curtailment_id"),
        ),
        sa.ForeignKeyConstraint(
            ["lot_id"], ["capacity_lot.id"], name=op.f("fk_capacity_cut_lot_id")
        ),
        sa.PrimaryKeyConstraint(
            "curtailment_id", "company_id", "lot_id", "day", name=op.f("pk_capacity_cut")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_first_come_request",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("mw", sa.JSON(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("granted", sa.JSON(), nullable=False),
        sa.Column("cai", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_first_come_request_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_capacity_first_come_request_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_first_come_request")),
    )
    with op.batch_alter_table("capacity_first_come_request", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_first_come_request_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_first_come_request_direction_day"),
            ["direction", "day"],
            unique=False,
        )

    op.create_table(
        "capacity_instalment",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("scheme", sa.String(40), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.Column("invoice_on", sa.Date(), nullable=False),
        sa.Column("due_on", sa.Date(), nullable=False),
        sa.Column("ordered", sa.Boolean(), nullable=False),
        sa.Column("invoice_id", sa.Uuid(), nullable=True),
        sa.Column("last_day", sa.Date(), nullable=True),
        sa.Column("cure_by", sa.Date(), nullable=True),
        sa.Column("stage", sa.String(40), nullable=False),
        sa.Column("late_since", sa.DateTime(timezone=True), nullable=True),
        sa.Column("pardoned_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_instalment_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["invoice_id"], ["billing_invoice.id"], name=op.f("fk_capacity_instalment_invoice_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_instalment")),
        sa.UniqueConstraint("invoice_id", name=op.f("uq_capacity_instalment_invoice_id")),
    )
    with op.batch_alter_table("capacity_instalment", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_instalment_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_capacity_instalment_stage"), ["stage"], unique=False)

    op.create_table(
        "capacity_movement",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("lot_id", sa.BigInteger(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("giver_id", sa.Uuid(), nullable=True),
        sa.Column("taker_id", sa.Uuid(), nullable=True),
        sa.Column("bid_cents", sa.BigInteger(), nullable=False),
        sa.Column("mw", sa.JSON(), nullable=False),
        sa.Column("cause", sa.String(), nullable=False),
        sa.CheckConstraint(
            "CASE WHEN kind IN ('allocated', 'restored', 'lifted') THEN giver_id IS NULL AND taker_id IS NOT NULL WHEN kind IN ('transferred', 'reversed') THEN giver_id IS NOT NULL AND taker_id IS NOT NULL AND giver_id <> taker_id ELSE giver_id IS NOT NULL AND taker_id IS NULL END",
            name=op.f("ck_capacity_movement_parties"),
        ),
        sa.CheckConstraint(
            "CAST(mw AS text) NOT LIKE '%-%'", name=op.f("ck_capacity_movement_not_negative")
        ),
        sa.CheckConstraint(
            "json_array_length(mw) BETWEEN 23 AND 25", name=op.f("ck_capacity_movement_hours")
        ),
        sa.ForeignKeyConstraint(
            ["giver_id"], ["company.id"], name=op.f("fk_capacity_movement_giver_id")
        ),
        sa.ForeignKeyConstraint(
            ["lot_id"], ["capacity_lot.id"], name=op.f("fk_capacity_movement_lot_id")
        ),
        sa.ForeignKeyConstraint(
            ["taker_id"], ["company.id"], name=op.f("fk_capacity_movement_taker_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_movement")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_movement", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_movement_direction_day"), ["direction", "day"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_movement_giver_id_day"), ["giver_id", "day"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_movement_lot_id_day"), ["lot_id", "day"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_movement_taker_id_day"), ["taker_id", "day"], unique=False
        )

    op.create_table(
        "capacity_period_result",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("price_cents", sa.BigInteger(), nullable=False),
        sa.Column("requested_mw", sa.Integer(), nullable=False),
        sa.Column("allocated_mw", sa.Integer(), nullable=False),
        sa.Column("participants", sa.Integer(), nullable=True),
        sa.Column("winners", sa.Integer(), nullable=False),
        sa.Column("bids", sa.Integer(), nullable=True),
        sa.CheckConstraint(
            "price_cents >= 0 AND allocated_mw BETWEEN 0 AND requested_mw",
            name=op.f("ck_capacity_period_result_amounts"),
        ),
        sa.ForeignKeyConstraint(
            ["auction_id", "number"],
            ["capacity_period.auction_id", "capacity_period.number"],
            name=op.f("fk_capacity_period_result_auction_id"),
        ),
        sa.PrimaryKeyConstraint("auction_id", "number", name=op.f("pk_capacity_period_result")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_regional_award",
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("period", sa.Integer(), nullable=False),
        sa.Column("eic", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("mw", sa.Integer(), nullable=False),
        sa.Column("cai", sa.String(), nullable=True),
        sa.CheckConstraint("mw > 0", name=op.f("ck_capacity_regional_award_positive")),
        sa.ForeignKeyConstraint(
            ["auction_id", "period"],
            ["capacity_period.auction_id", "capacity_period.number"],
            name=op.f("fk_capacity_regional_award_auction_id"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_regional_award_company_id")
        ),
        sa.PrimaryKeyConstraint(
            "auction_id", "period", "eic", name=op.f("pk_capacity_regional_award")
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_regional_award", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_regional_award_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "capacity_restitution",
        sa.Column("lifting_id", sa.BigInteger(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("lot_id", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("mw", sa.JSON(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.CheckConstraint("cents >= 0", name=op.f("ck_capacity_restitution_not_negative")),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_restitution_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["lifting_id"], ["capacity_lifting.id"], name=op.f("fk_capacity_restitution_lifting_id")
        ),
        sa.ForeignKeyConstraint(
            ["lot_id"], ["capacity_lot.id"], name=op.f("fk_capacity_restitution_lot_id")
        ),
        sa.PrimaryKeyConstraint(
            "lifting_id", "company_id", "lot_id", "day", name=op.f("pk_capacity_restitution")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_return",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("lot_id", sa.BigInteger(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("mw", sa.Integer(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.CheckConstraint(
            "mw > 0 AND first_day <= last_day", name=op.f("ck_capacity_return_positive")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_return_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["lot_id"], ["capacity_lot.id"], name=op.f("fk_capacity_return_lot_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_return")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_return", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_return_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "capacity_rule_change",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("scope", sa.String(40), nullable=False),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("summary", sa.String(), nullable=False),
        sa.Column("approval", sa.String(), nullable=False),
        sa.Column("approved_on", sa.Date(), nullable=False),
        sa.Column("holds_from", sa.Date(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_capacity_rule_change_document_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_rule_change")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_rules_submission",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("border", sa.String(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("submitted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("submitted_by", sa.String(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("decided_by", sa.String(), nullable=True),
        sa.Column("reasons", sa.String(), nullable=True),
        sa.CheckConstraint(
            "(status = 'waiting') = (decided_at IS NULL)",
            name=op.f("ck_capacity_rules_submission_decided"),
        ),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_capacity_rules_submission_document_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_rules_submission")),
    )
    op.create_table(
        "capacity_study_share",
        sa.Column("agreement_id", sa.BigInteger(), nullable=False),
        sa.Column("study_id", sa.Uuid(), nullable=False),
        sa.Column("permille", sa.Integer(), nullable=False),
        sa.CheckConstraint(
            "permille BETWEEN 0 AND 1000", name=op.f("ck_capacity_study_share_share")
        ),
        sa.ForeignKeyConstraint(
            ["agreement_id"],
            ["capacity_ntc_agreement.id"],
            name=op.f("fk_capacity_study_share_agreement_id"),
        ),
        sa.ForeignKeyConstraint(
            ["study_id"], ["grid_study.id"], name=op.f("fk_capacity_study_share_study_id")
        ),
        sa.PrimaryKeyConstraint("agreement_id", name=op.f("pk_capacity_study_share")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_study_share", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_study_share_study_id"), ["study_id"], unique=False
        )

    op.create_table(
        "capacity_transfer",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("lot_id", sa.BigInteger(), nullable=False),
        sa.Column("transferor_id", sa.Uuid(), nullable=False),
        sa.Column("transferee_id", sa.Uuid(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("days", sa.JSON(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("lapses_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("answer_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.CheckConstraint("first_day <= last_day", name=op.f("ck_capacity_transfer_days")),
        sa.CheckConstraint(
            "transferor_id <> transferee_id", name=op.f("ck_capacity_transfer_two_parties")
        ),
        sa.ForeignKeyConstraint(
            ["lot_id"], ["capacity_lot.id"], name=op.f("fk_capacity_transfer_lot_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_capacity_transfer_scan_id")
        ),
        sa.ForeignKeyConstraint(
            ["transferee_id"], ["company.id"], name=op.f("fk_capacity_transfer_transferee_id")
        ),
        sa.ForeignKeyConstraint(
            ["transferor_id"], ["company.id"], name=op.f("fk_capacity_transfer_transferor_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_transfer")),
    )
    with op.batch_alter_table("capacity_transfer", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_capacity_transfer_lot_id"), ["lot_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_capacity_transfer_status"), ["status"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_capacity_transfer_transferee_id_entered_at"),
            ["transferee_id", "entered_at"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_transfer_transferor_id_entered_at"),
            ["transferor_id", "entered_at"],
            unique=False,
        )

    op.create_table(
        "capacity_yearly_contract",
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("year", sa.Integer(), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("scan_received_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("originals_received_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_yearly_contract_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_capacity_yearly_contract_scan_id")
        ),
        sa.PrimaryKeyConstraint("company_id", "year", name=op.f("pk_capacity_yearly_contract")),
    )
    op.create_table(
        "clearing_account",
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("reserved_cents", sa.BigInteger(), nullable=False),
        sa.Column("unbilled_cents", sa.BigInteger(), nullable=False),
        sa.Column("initial_cents", sa.BigInteger(), nullable=False),
        sa.Column("lodged_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("initial_cents >= 0", name=op.f("ck_clearing_account_initial")),
        sa.CheckConstraint("reserved_cents >= 0", name=op.f("ck_clearing_account_reserved")),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_account_company_id"),
        ),
        sa.PrimaryKeyConstraint("company_id", name=op.f("pk_clearing_account")),
    )
    op.create_table(
        "clearing_bank_account",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("made_by", sa.String(), nullable=False),
        sa.Column("made_by_id", sa.Uuid(), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("decided_by", sa.String(), nullable=True),
        sa.Column("decided_by_id", sa.Uuid(), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("iban", sa.String(), nullable=False),
        sa.Column("bic", sa.String(), nullable=True),
        sa.CheckConstraint(
            "status <> 'approved' OR decided_by_id <> made_by_id",
            name=op.f("ck_clearing_bank_account_by_two"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_bank_account_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_bank_account")),
    )
    with op.batch_alter_table("clearing_bank_account", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_bank_account_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(
            "one_bank_account",
            ["company_id"],
            unique=True,
            sqlite_where=sa.text("status = 'approved'"),
            postgresql_where=sa.text("status = 'approved'"),
        )
        batch_op.create_index(
            "one_bank_account_asked",
            ["company_id"],
            unique=True,
            sqlite_where=sa.text("status = 'waiting'"),
            postgresql_where=sa.text("status = 'waiting'"),
        )

    op.create_table(
        "clearing_collateral_call",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("level_cents", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("called_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("met_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("lifted_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("cents > 0", name=op.f("ck_clearing_collateral_call_positive")),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_collateral_call_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_collateral_call")),
    )
    with op.batch_alter_table("clearing_collateral_call", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_collateral_call_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "clearing_default",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("event", sa.String(40), nullable=False),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("remedied_on", sa.Date(), nullable=True),
        sa.Column("penalty_through", sa.Date(), nullable=True),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_default_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_default")),
    )
    with op.batch_alter_table("clearing_default", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_default_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(
            "one_default_at_a_time",
            ["company_id"],
            unique=True,
            sqlite_where=sa.text("closed_at IS NULL"),
            postgresql_where=sa.text("closed_at IS NULL"),
        )

    op.create_table(
        "clearing_guarantee",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("bank", sa.String(), nullable=False),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("drawn_cents", sa.BigInteger(), nullable=False),
        sa.Column("expires_on", sa.Date(), nullable=False),
        sa.Column("lapses_on", sa.Date(), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("offered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("announced_cents", sa.BigInteger(), nullable=False),
        sa.CheckConstraint(
            "cents > 0 AND drawn_cents BETWEEN 0 AND cents",
            name=op.f("ck_clearing_guarantee_amounts"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_guarantee_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_clearing_guarantee_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_guarantee")),
    )
    with op.batch_alter_table("clearing_guarantee", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_guarantee_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "clearing_limit_ceiling",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("effective_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint("cents >= 0", name=op.f("ck_clearing_limit_ceiling_not_negative")),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_limit_ceiling_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_limit_ceiling")),
        info={"append_only": True},
    )
    with op.batch_alter_table("clearing_limit_ceiling", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_limit_ceiling_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "clearing_netting",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("bank_account", sa.String(), nullable=True),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("objections_until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("trades", sa.Integer(), nullable=False),
        sa.Column("purchases_cents", sa.BigInteger(), nullable=False),
        sa.Column("sales_cents", sa.BigInteger(), nullable=False),
        sa.Column("total_cents", sa.BigInteger(), nullable=False),
        sa.Column("energy_cents", sa.BigInteger(), nullable=False),
        sa.Column("traded_cents", sa.BigInteger(), nullable=False),
        sa.Column("open_cents", sa.BigInteger(), nullable=False),
        sa.Column("unpaid_cents", sa.BigInteger(), nullable=False),
        sa.CheckConstraint(
            "total_cents = purchases_cents - sales_cents", name=op.f("ck_clearing_netting_nets")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_netting_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["day"], ["clearing_run.day"], name=op.f("fk_clearing_netting_day")
        ),
        sa.ForeignKeyConstraint(
            ["document_id"], ["billing_invoice.id"], name=op.f("fk_clearing_netting_document_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_netting")),
        sa.UniqueConstraint("day", "company_id", name=op.f("uq_clearing_netting_day_company_id")),
        sa.UniqueConstraint("document_id", name=op.f("uq_clearing_netting_document_id")),
    )
    with op.batch_alter_table("clearing_netting", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_netting_company_id_day"), ["company_id", "day"], unique=False
        )
        batch_op.create_index(
            "open_nettings",
            ["company_id"],
            unique=False,
            sqlite_where=sa.text("open_cents <> 0"),
            postgresql_where=sa.text("open_cents <> 0"),
        )

    op.create_table(
        "clearing_service",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("fee", sa.String(40), nullable=False),
        sa.Column("quantity", sa.Integer(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.CheckConstraint("quantity <> 0", name=op.f("ck_clearing_service_some")),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_service_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_service")),
        info={"append_only": True},
    )
    with op.batch_alter_table("clearing_service", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_service_company_id_day"), ["company_id", "day"], unique=False
        )

    op.create_table(
        "clearing_unissued",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_unissued_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["day"], ["clearing_run.day"], name=op.f("fk_clearing_unissued_day")
        ),
        sa.PrimaryKeyConstraint("day", "company_id", name=op.f("pk_clearing_unissued")),
    )
    op.create_table(
        "complaint_entry",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("complaint_id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("step", sa.String(40), nullable=False),
        sa.Column("side", sa.String(40), nullable=False),
        sa.Column("author", sa.String(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("outcome", sa.String(40), nullable=True),
        sa.Column("damages_cents", sa.BigInteger(), nullable=False),
        sa.Column("payer", sa.String(40), nullable=True),
        sa.ForeignKeyConstraint(
            ["complaint_id"], ["complaint.id"], name=op.f("fk_complaint_entry_complaint_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_complaint_entry")),
        info={"append_only": True},
    )
    with op.batch_alter_table("complaint_entry", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_complaint_entry_complaint_id"), ["complaint_id"], unique=False
        )

    op.create_table(
        "exchange_change_report",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=True),
        sa.Column("address", sa.String(), nullable=True),
        sa.Column("balance_party", sa.String(), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("reported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("accepted", sa.Boolean(), nullable=True),
        sa.Column("refusal", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_exchange_change_report_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_exchange_change_report_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_change_report")),
    )
    with op.batch_alter_table("exchange_change_report", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_change_report_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "exchange_notice",
        sa.Column("notice_id", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["notice_id"], ["notice.id"], name=op.f("fk_exchange_notice_notice_id")
        ),
        sa.PrimaryKeyConstraint("notice_id", name=op.f("pk_exchange_notice")),
    )
    op.create_table(
        "exchange_portfolio",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_exchange_portfolio_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_portfolio")),
    )
    with op.batch_alter_table("exchange_portfolio", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_portfolio_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(
            "one_portfolio_a_name",
            ["company_id", "name"],
            unique=True,
            sqlite_where=sa.text("closed_at IS NULL"),
            postgresql_where=sa.text("closed_at IS NULL"),
        )

    op.create_table(
        "exchange_seat",
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("segment", sa.String(40), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("joined_on", sa.Date(), nullable=True),
        sa.CheckConstraint("status <> 'suspended'", name=op.f("ck_exchange_seat_not_suspended")),
        sa.ForeignKeyConstraint(
            ["company_id"], ["exchange_member.company_id"], name=op.f("fk_exchange_seat_company_id")
        ),
        sa.PrimaryKeyConstraint("company_id", "segment", name=op.f("pk_exchange_seat")),
    )
    op.create_table(
        "exchange_suspension",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("segments", sa.JSON(), nullable=False),
        sa.Column("ground", sa.String(40), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("suspended_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("remedy_by", sa.DateTime(timezone=True), nullable=False),
        sa.Column("for_a_term", sa.Boolean(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("remedied", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_exchange_suspension_company_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_suspension")),
    )
    with op.batch_alter_table("exchange_suspension", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_suspension_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "exchange_trader",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("person_id", sa.Uuid(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("issuer", sa.String(), nullable=False),
        sa.Column("certificate", sa.String(), nullable=False),
        sa.Column("valid_until", sa.Date(), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("named_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_exchange_trader_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["person_id"], ["person.id"], name=op.f("fk_exchange_trader_person_id")
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_exchange_trader_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_trader")),
    )
    with op.batch_alter_table("exchange_trader", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_trader_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_exchange_trader_person_id"), ["person_id"], unique=False
        )

    op.create_table(
        "feed_event",
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("notice_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_feed_event_company_id")
        ),
        sa.ForeignKeyConstraint(["notice_id"], ["notice.id"], name=op.f("fk_feed_event_notice_id")),
        sa.PrimaryKeyConstraint("company_id", "sequence", name=op.f("pk_feed_event")),
        sa.UniqueConstraint(
            "company_id", "notice_id", name=op.f("uq_feed_event_company_id_notice_id")
        ),
        info={"append_only": True},
    )
    op.create_table(
        "grid_calculation",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("model_id", sa.Uuid(), nullable=False),
        sa.Column("study_id", sa.Uuid(), nullable=True),
        sa.Column("reverse", sa.Boolean(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("percent", sa.Integer(), nullable=False),
        sa.Column("shift_mw", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("claimed_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("result", sa.JSON(), nullable=True),
        sa.Column("ntc_mw", sa.Integer(), nullable=True),
        sa.Column("reasons", sa.JSON(), nullable=False),
        sa.CheckConstraint(
            "(status = 'running') = (claimed_until IS NOT NULL)",
            name=op.f("ck_grid_calculation_claimed_if_running"),
        ),
        sa.CheckConstraint(
            "ntc_mw IS NULL OR (status = 'done' AND ntc_mw >= 0)",
            name=op.f("ck_grid_calculation_value_if_done"),
        ),
        sa.CheckConstraint("percent BETWEEN 0 AND 100", name=op.f("ck_grid_calculation_percent")),
        sa.ForeignKeyConstraint(
            ["model_id"], ["grid_model.id"], name=op.f("fk_grid_calculation_model_id")
        ),
        sa.ForeignKeyConstraint(
            ["study_id"], ["grid_study.id"], name=op.f("fk_grid_calculation_study_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_grid_calculation")),
        sa.UniqueConstraint(
            "study_id", "reverse", name=op.f("uq_grid_calculation_study_id_reverse")
        ),
    )
    with op.batch_alter_table("grid_calculation", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_grid_calculation_model_id"), ["model_id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_grid_calculation_status"), ["status"], unique=False)

    op.create_table(
        "intraday_api_use",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("events", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_intraday_api_use_company_id"),
        ),
        sa.PrimaryKeyConstraint("day", "company_id", name=op.f("pk_intraday_api_use")),
    )
    op.create_table(
        "password_link",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("token_digest", sa.String(), nullable=False),
        sa.Column("email", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("company_name", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("person_id", sa.Uuid(), nullable=True),
        sa.Column("roles", sa.JSON(), nullable=False),
        sa.Column("invited_by", sa.Uuid(), nullable=True),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_password_link_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["person_id"], ["person.id"], name=op.f("fk_password_link_person_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_password_link")),
        sa.UniqueConstraint("token_digest", name=op.f("uq_password_link_token_digest")),
    )
    with op.batch_alter_table("password_link", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_password_link_email"), ["email"], unique=False)

    op.create_table(
        "sign_in",
        sa.Column("token_digest", sa.String(), nullable=False),
        sa.Column("person_id", sa.Uuid(), nullable=False),
        sa.Column("complete", sa.Boolean(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["person_id"], ["person.id"], name=op.f("fk_sign_in_person_id")),
        sa.PrimaryKeyConstraint("token_digest", name=op.f("pk_sign_in")),
    )
    with op.batch_alter_table("sign_in", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_sign_in_person_id"), ["person_id"], unique=False)

    op.create_table(
        "surveillance_breach_message",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("report_id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("from_reporter", sa.Boolean(), nullable=False),
        sa.Column("sealed_text", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["report_id"],
            ["surveillance_breach_report.id"],
            name=op.f("fk_surveillance_breach_message_report_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_breach_message")),
        info={"append_only": True},
    )
    with op.batch_alter_table("surveillance_breach_message", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_surveillance_breach_message_report_id"), ["report_id"], unique=False
        )

    op.create_table(
        "surveillance_case_entry",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("case_id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("step", sa.String(40), nullable=False),
        sa.Column("author", sa.String(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=True),
        sa.Column("letter_id", sa.Uuid(), nullable=True),
        sa.Column("sanction", sa.String(40), nullable=True),
        sa.Column("document_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"], ["surveillance_case.id"], name=op.f("fk_surveillance_case_entry_case_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_surveillance_case_entry_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_surveillance_case_entry_document_id")
        ),
        sa.ForeignKeyConstraint(
            ["letter_id"],
            ["surveillance_letter.id"],
            name=op.f("fk_surveillance_case_entry_letter_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_case_entry")),
        info={"append_only": True},
    )
    with op.batch_alter_table("surveillance_case_entry", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_surveillance_case_entry_case_id"), ["case_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_surveillance_case_entry_letter_id"), ["letter_id"], unique=False
        )

    op.create_table(
        "surveillance_decision",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("referral_id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("sanction", sa.String(40), nullable=False),
        sa.Column("until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_by", sa.String(), nullable=False),
        sa.CheckConstraint(
            "(sanction = 'suspension') = (until IS NOT NULL)",
            name=op.f("ck_surveillance_decision_term"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_surveillance_decision_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["referral_id"],
            ["surveillance_referral.id"],
            name=op.f("fk_surveillance_decision_referral_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_surveillance_decision")),
        sa.UniqueConstraint(
            "referral_id",
            "company_id",
            name=op.f("uq_surveillance_decision_referral_id_company_id"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "application_amendment",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("application_id", sa.Uuid(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("answers", sa.JSON(), nullable=False),
        sa.Column("submitted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("decision_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["application_id"],
            ["application.id"],
            name=op.f("fk_application_amendment_application_id"),
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_application_amendment_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_application_amendment")),
    )
    with op.batch_alter_table("application_amendment", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_application_amendment_application_id"), ["application_id"], unique=False
        )
        batch_op.create_index(
            "one_open_amendment",
            ["application_id"],
            unique=True,
            sqlite_where=sa.text("status IN ('submitted', 'received')"),
            postgresql_where=sa.text("status IN ('submitted', 'received')"),
        )

    op.create_table(
        "application_enclosure",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("application_id", sa.Uuid(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("issued_on", sa.Date(), nullable=False),
        sa.Column("language", sa.String(), nullable=False),
        sa.Column("review", sa.String(40), nullable=False),
        sa.Column("note", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["application_id"],
            ["application.id"],
            name=op.f("fk_application_enclosure_application_id"),
        ),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_application_enclosure_document_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_application_enclosure")),
        sa.UniqueConstraint("document_id", name=op.f("uq_application_enclosure_document_id")),
    )
    with op.batch_alter_table("application_enclosure", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_application_enclosure_application_id"), ["application_id"], unique=False
        )

    op.create_table(
        "application_inquiry",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("application_id", sa.Uuid(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("answer", sa.String(), nullable=True),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("answered_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["application_id"],
            ["application.id"],
            name=op.f("fk_application_inquiry_application_id"),
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_application_inquiry_scan_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_application_inquiry")),
    )
    with op.batch_alter_table("application_inquiry", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_application_inquiry_application_id"), ["application_id"], unique=False
        )
        batch_op.create_index(
            "one_open_inquiry",
            ["application_id"],
            unique=True,
            sqlite_where=sa.text("answered_at IS NULL"),
            postgresql_where=sa.text("answered_at IS NULL"),
        )

    op.create_table(
        "balancing_outcome",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("set_id", sa.BigInteger(), nullable=False),
        sa.Column("of_bids", sa.JSON(), nullable=False),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["set_id"], ["balancing_bid_set.id"], name=op.f("fk_balancing_outcome_set_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_balancing_outcome")),
        sa.UniqueConstraint("set_id", name=op.f("uq_balancing_outcome_set_id")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_award",
        sa.Column("set_id", sa.BigInteger(), nullable=False),
        sa.Column("place", sa.Integer(), nullable=False),
        sa.Column("mw", sa.Integer(), nullable=False),
        sa.CheckConstraint("mw >= 0", name=op.f("ck_capacity_award_not_negative")),
        sa.ForeignKeyConstraint(
            ["set_id", "place"],
            ["capacity_bid.set_id", "capacity_bid.place"],
            name=op.f("fk_capacity_award_set_id"),
        ),
        sa.PrimaryKeyConstraint("set_id", "place", name=op.f("pk_capacity_award")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_bid_sheet_ending",
        sa.Column("sheet_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("scan_id", sa.Uuid(), nullable=True),
        sa.Column("reason", sa.String(), nullable=True),
        sa.CheckConstraint(
            "(kind = 'withdrawn') = (scan_id IS NOT NULL)",
            name=op.f("ck_capacity_bid_sheet_ending_in_writing"),
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["document.id"], name=op.f("fk_capacity_bid_sheet_ending_scan_id")
        ),
        sa.ForeignKeyConstraint(
            ["sheet_id"],
            ["capacity_bid_sheet.id"],
            name=op.f("fk_capacity_bid_sheet_ending_sheet_id"),
        ),
        sa.PrimaryKeyConstraint("sheet_id", name=op.f("pk_capacity_bid_sheet_ending")),
        info={"append_only": True},
    )
    op.create_table(
        "capacity_promise",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("period", sa.Integer(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("direction", sa.String(), nullable=False),
        sa.Column("scheme", sa.String(40), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("mw", sa.Integer(), nullable=False),
        sa.Column("price_cents", sa.BigInteger(), nullable=False),
        sa.Column("cai", sa.String(), nullable=False),
        sa.Column("instalment_id", sa.Uuid(), nullable=True),
        sa.Column("state", sa.String(40), nullable=False),
        sa.Column("allocated_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("taken_away_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("passed_over", sa.Boolean(), nullable=False),
        sa.Column("rule", sa.String(), nullable=True),
        sa.CheckConstraint(
            "(state = 'taken-away') = (taken_away_at IS NOT NULL)",
            name=op.f("ck_capacity_promise_taken_away_when"),
        ),
        sa.CheckConstraint(
            "mw > 0 AND price_cents >= 0 AND starts_at < ends_at",
            name=op.f("ck_capacity_promise_amounts"),
        ),
        sa.ForeignKeyConstraint(
            ["auction_id", "period"],
            ["capacity_period.auction_id", "capacity_period.number"],
            name=op.f("fk_capacity_promise_auction_id"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_promise_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["instalment_id"],
            ["capacity_instalment.id"],
            name=op.f("fk_capacity_promise_instalment_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_promise")),
        sa.UniqueConstraint(
            "auction_id",
            "company_id",
            "period",
            "month",
            name=op.f("uq_capacity_promise_auction_id_company_id_period_month"),
        ),
    )
    with op.batch_alter_table("capacity_promise", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_promise_company_id_month"),
            ["company_id", "month"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_promise_direction_ends_at"),
            ["direction", "ends_at"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_capacity_promise_instalment_id"), ["instalment_id"], unique=False
        )

    op.create_table(
        "capacity_rule_change_letter",
        sa.Column("change_id", sa.BigInteger(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("posted_on", sa.Date(), nullable=True),
        sa.ForeignKeyConstraint(
            ["change_id"],
            ["capacity_rule_change.id"],
            name=op.f("fk_capacity_rule_change_letter_change_id"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_capacity_rule_change_letter_company_id")
        ),
        sa.PrimaryKeyConstraint(
            "change_id", "company_id", name=op.f("pk_capacity_rule_change_letter")
        ),
    )
    op.create_table(
        "capacity_transfer_step",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("transfer_id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["transfer_id"],
            ["capacity_transfer.id"],
            name=op.f("fk_capacity_transfer_step_transfer_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_capacity_transfer_step")),
        info={"append_only": True},
    )
    with op.batch_alter_table("capacity_transfer_step", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_capacity_transfer_step_transfer_id"), ["transfer_id"], unique=False
        )

    op.create_table(
        "clearing_arrear",
        sa.Column("default_id", sa.Uuid(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["default_id"], ["clearing_default.id"], name=op.f("fk_clearing_arrear_default_id")
        ),
        sa.ForeignKeyConstraint(
            ["document_id"], ["billing_invoice.id"], name=op.f("fk_clearing_arrear_document_id")
        ),
        sa.PrimaryKeyConstraint("default_id", "document_id", name=op.f("pk_clearing_arrear")),
        info={"append_only": True},
    )
    op.create_table(
        "clearing_default_step",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("default_id", sa.Uuid(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("measure", sa.String(40), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=True),
        sa.Column("text", sa.String(), nullable=False),
        sa.Column("call_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(
            ["call_id"],
            ["clearing_collateral_call.id"],
            name=op.f("fk_clearing_default_step_call_id"),
        ),
        sa.ForeignKeyConstraint(
            ["default_id"],
            ["clearing_default.id"],
            name=op.f("fk_clearing_default_step_default_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_default_step")),
        info={"append_only": True},
    )
    with op.batch_alter_table("clearing_default_step", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_default_step_default_id"), ["default_id"], unique=False
        )

    op.create_table(
        "clearing_exposure",
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("portfolio_id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("title", sa.String(), nullable=False),
        sa.Column("link", sa.String(), nullable=True),
        sa.CheckConstraint("cents > 0", name=op.f("ck_clearing_exposure_positive")),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_exposure_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["portfolio_id"],
            ["exchange_portfolio.id"],
            name=op.f("fk_clearing_exposure_portfolio_id"),
        ),
        sa.PrimaryKeyConstraint("source", "portfolio_id", name=op.f("pk_clearing_exposure")),
    )
    with op.batch_alter_table("clearing_exposure", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_exposure_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "clearing_transfer",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("file_id", sa.Uuid(), nullable=False),
        sa.Column("claim_id", sa.Uuid(), nullable=False),
        sa.Column("account_id", sa.Uuid(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("payment_id", sa.Uuid(), nullable=True),
        sa.CheckConstraint("cents > 0", name=op.f("ck_clearing_transfer_positive")),
        sa.ForeignKeyConstraint(
            ["account_id"],
            ["clearing_bank_account.id"],
            name=op.f("fk_clearing_transfer_account_id"),
        ),
        sa.ForeignKeyConstraint(
            ["claim_id"], ["billing_invoice.id"], name=op.f("fk_clearing_transfer_claim_id")
        ),
        sa.ForeignKeyConstraint(
            ["file_id"], ["clearing_payment_file.id"], name=op.f("fk_clearing_transfer_file_id")
        ),
        sa.ForeignKeyConstraint(
            ["payment_id"], ["billing_payment.id"], name=op.f("fk_clearing_transfer_payment_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_transfer")),
    )
    with op.batch_alter_table("clearing_transfer", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_transfer_claim_id"), ["claim_id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_clearing_transfer_file_id"), ["file_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_clearing_transfer_payment_id"), ["payment_id"], unique=False
        )
        batch_op.create_index(
            "one_file_a_claim",
            ["claim_id"],
            unique=True,
            sqlite_where=sa.text("status = 'ordered'"),
            postgresql_where=sa.text("status = 'ordered'"),
        )

    op.create_table(
        "clearing_withdrawal",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("guarantee_id", sa.Uuid(), nullable=True),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("reason", sa.String(), nullable=True),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("cents >= 0", name=op.f("ck_clearing_withdrawal_not_negative")),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_clearing_withdrawal_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["guarantee_id"],
            ["clearing_guarantee.id"],
            name=op.f("fk_clearing_withdrawal_guarantee_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_clearing_withdrawal")),
    )
    with op.batch_alter_table("clearing_withdrawal", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_clearing_withdrawal_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "complaint_exhibit",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("entry_id", sa.BigInteger(), nullable=False),
        sa.Column("document_id", sa.Uuid(), nullable=False),
        sa.Column("from_records", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["document_id"], ["document.id"], name=op.f("fk_complaint_exhibit_document_id")
        ),
        sa.ForeignKeyConstraint(
            ["entry_id"], ["complaint_entry.id"], name=op.f("fk_complaint_exhibit_entry_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_complaint_exhibit")),
        info={"append_only": True},
    )
    with op.batch_alter_table("complaint_exhibit", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_complaint_exhibit_entry_id"), ["entry_id"], unique=False
        )

    op.create_table(
        "dayahead_order_set",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("auction_id", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("portfolio_id", sa.Uuid(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("origin", sa.String(40), nullable=False),
        sa.Column("order_count", sa.Integer(), nullable=False),
        sa.Column("exposure_cents", sa.BigInteger(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.Column("receipt", sa.String(), nullable=False),
        sa.Column("requested_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("file_key", sa.String(), nullable=True),
        sa.Column("file_name", sa.String(), nullable=True),
        sa.CheckConstraint(
            "order_count >= 0 AND exposure_cents >= 0",
            name=op.f("ck_dayahead_order_set_not_negative"),
        ),
        sa.ForeignKeyConstraint(
            ["auction_id"], ["dayahead_auction.id"], name=op.f("fk_dayahead_order_set_auction_id")
        ),
        sa.ForeignKeyConstraint(
            ["company_id"], ["company.id"], name=op.f("fk_dayahead_order_set_company_id")
        ),
        sa.ForeignKeyConstraint(
            ["portfolio_id"],
            ["exchange_portfolio.id"],
            name=op.f("fk_dayahead_order_set_portfolio_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_dayahead_order_set")),
        sa.UniqueConstraint(
            "auction_id",
            "portfolio_id",
            "version",
            name=op.f("uq_dayahead_order_set_auction_id_portfolio_id_version"),
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("dayahead_order_set", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_dayahead_order_set_company_id"), ["company_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_dayahead_order_set_portfolio_id"), ["portfolio_id"], unique=False
        )

    op.create_table(
        "exchange_trade",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("product", sa.String(40), nullable=False),
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("order", sa.String(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("portfolio_id", sa.Uuid(), nullable=False),
        sa.Column("delivery_day", sa.Date(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("tenths", sa.BigInteger(), nullable=False),
        sa.Column("price_cents", sa.BigInteger(), nullable=False),
        sa.Column("amount_cents", sa.BigInteger(), nullable=False),
        sa.Column("reverses_id", sa.BigInteger(), nullable=True),
        sa.Column("cancellation_id", sa.BigInteger(), nullable=True),
        sa.CheckConstraint(
            "(reverses_id IS NULL) = (cancellation_id IS NULL)",
            name=op.f("ck_exchange_trade_reversal"),
        ),
        sa.CheckConstraint("minutes IN (15, 30, 60)", name=op.f("ck_exchange_trade_interval")),
        sa.CheckConstraint("tenths <> 0", name=op.f("ck_exchange_trade_some_power")),
        sa.ForeignKeyConstraint(
            ["cancellation_id"],
            ["exchange_cancellation.id"],
            name=op.f("fk_exchange_trade_cancellation_id"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_exchange_trade_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["portfolio_id"], ["exchange_portfolio.id"], name=op.f("fk_exchange_trade_portfolio_id")
        ),
        sa.ForeignKeyConstraint(
            ["reverses_id"], ["exchange_trade.id"], name=op.f("fk_exchange_trade_reverses_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exchange_trade")),
        info={"append_only": True},
    )
    with op.batch_alter_table("exchange_trade", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_trade_company_id_delivery_day_starts_at_id"),
            ["company_id", "delivery_day", "starts_at", "id"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_exchange_trade_company_id_id"), ["company_id", "id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_exchange_trade_delivery_day_starts_at_id"),
            ["delivery_day", "starts_at", "id"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_exchange_trade_source_starts_at"), ["source", "starts_at"], unique=False
        )

    op.create_table(
        "exchange_trading_program",
        sa.Column("credential_id", sa.Uuid(), nullable=False),
        sa.Column("person_id", sa.Uuid(), nullable=False),
        sa.ForeignKeyConstraint(
            ["credential_id"],
            ["api_credential.id"],
            name=op.f("fk_exchange_trading_program_credential_id"),
        ),
        sa.ForeignKeyConstraint(
            ["person_id"], ["person.id"], name=op.f("fk_exchange_trading_program_person_id")
        ),
        sa.PrimaryKeyConstraint("credential_id", name=op.f("pk_exchange_trading_program")),
    )
    op.create_table(
        "intraday_order",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("portfolio_id", sa.Uuid(), nullable=False),
        sa.Column("reference", sa.String(), nullable=True),
        sa.Column("interval", sa.Integer(), nullable=False),
        sa.Column("length", sa.Integer(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("buys", sa.Boolean(), nullable=False),
        sa.Column("type", sa.String(40), nullable=False),
        sa.Column("peak_tenths", sa.Integer(), nullable=False),
        sa.Column("step_cents", sa.Integer(), nullable=False),
        sa.Column("balancing", sa.Boolean(), nullable=False),
        sa.Column("valid_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("entered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("entered_by", sa.String(), nullable=False),
        sa.Column("entered_price_cents", sa.Integer(), nullable=False),
        sa.Column("entered_tenths", sa.Integer(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.String(40), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("price_cents", sa.Integer(), nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("tenths", sa.Integer(), nullable=False),
        sa.Column("shown_tenths", sa.Integer(), nullable=False),
        sa.Column("traded_tenths", sa.BigInteger(), nullable=False),
        sa.Column("entry", sa.BigInteger(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.CheckConstraint(
            "(status = 'filled') = (tenths = 0)", name=op.f("ck_intraday_order_filled")
        ),
        sa.CheckConstraint(
            "(status = 'open') = (shown_tenths > 0)", name=op.f("ck_intraday_order_open_is_shown")
        ),
        sa.CheckConstraint(
            "rank = CASE WHEN buys THEN -price_cents ELSE price_cents END",
            name=op.f("ck_intraday_order_rank"),
        ),
        sa.CheckConstraint(
            "shown_tenths BETWEEN 0 AND tenths AND traded_tenths >= 0",
            name=op.f("ck_intraday_order_quantities"),
        ),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_intraday_order_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["day"], ["intraday_session.day"], name=op.f("fk_intraday_order_day")
        ),
        sa.ForeignKeyConstraint(
            ["portfolio_id"], ["exchange_portfolio.id"], name=op.f("fk_intraday_order_portfolio_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_intraday_order")),
        sa.UniqueConstraint(
            "company_id",
            "day",
            "reference",
            name=op.f("uq_intraday_order_company_id_day_reference"),
        ),
    )
    with op.batch_alter_table("intraday_order", schema=None) as batch_op:
        batch_op.create_index(
            "intraday_book",
            ["day", "interval", "length", "buys", "rank", "entry"],
            unique=False,
            sqlite_where=sa.text("shown_tenths > 0"),
            postgresql_where=sa.text("shown_tenths > 0"),
        )
        batch_op.create_index(
            "intraday_expiring",
            ["expires_at"],
            unique=False,
            sqlite_where=sa.text("shown_tenths > 0"),
            postgresql_where=sa.text("shown_tenths > 0"),
        )
        batch_op.create_index(
            "intraday_open_of_member",
            ["company_id"],
            unique=False,
            sqlite_where=sa.text("shown_tenths > 0"),
            postgresql_where=sa.text("shown_tenths > 0"),
        )
        batch_op.create_index(
            "intraday_waiting",
            ["buys", "day", "rank"],
            unique=False,
            sqlite_where=sa.text("shown_tenths > 0 AND type = 'aon'"),
            postgresql_where=sa.text("shown_tenths > 0 AND type = 'aon'"),
        )
        batch_op.create_index(
            batch_op.f("ix_intraday_order_company_id_entered_at_sequence"),
            ["company_id", "entered_at", "sequence"],
            unique=False,
        )

    op.create_table(
        "clearing_settled_trade",
        sa.Column("trade_id", sa.BigInteger(), nullable=False),
        sa.Column("netting_id", sa.Uuid(), nullable=False),
        sa.Column("side", sa.String(40), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("invoice_id", sa.Uuid(), nullable=False),
        sa.Column("price_cents", sa.BigInteger(), nullable=False),
        sa.Column("net_cents", sa.BigInteger(), nullable=False),
        sa.Column("vat_cents", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["invoice_id"],
            ["billing_invoice.id"],
            name=op.f("fk_clearing_settled_trade_invoice_id"),
        ),
        sa.ForeignKeyConstraint(
            ["netting_id"],
            ["clearing_netting.id"],
            name=op.f("fk_clearing_settled_trade_netting_id"),
        ),
        sa.ForeignKeyConstraint(
            ["trade_id"], ["exchange_trade.id"], name=op.f("fk_clearing_settled_trade_trade_id")
        ),
        sa.PrimaryKeyConstraint("trade_id", name=op.f("pk_clearing_settled_trade")),
        sa.UniqueConstraint(
            "netting_id",
            "side",
            "position",
            name=op.f("uq_clearing_settled_trade_netting_id_side_position"),
        ),
        info={"append_only": True},
    )
    op.create_table(
        "dayahead_execution",
        sa.Column("set_id", sa.BigInteger(), nullable=False),
        sa.Column("positions", sa.JSON(), nullable=False),
        sa.Column("left_out", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["set_id"], ["dayahead_order_set.id"], name=op.f("fk_dayahead_execution_set_id")
        ),
        sa.PrimaryKeyConstraint("set_id", name=op.f("pk_dayahead_execution")),
        info={"append_only": True},
    )
    op.create_table(
        "exchange_cancellation_request",
        sa.Column("trade_id", sa.BigInteger(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("refusal", sa.String(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_exchange_cancellation_request_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["trade_id"],
            ["exchange_trade.id"],
            name=op.f("fk_exchange_cancellation_request_trade_id"),
        ),
        sa.PrimaryKeyConstraint("trade_id", name=op.f("pk_exchange_cancellation_request")),
    )
    with op.batch_alter_table("exchange_cancellation_request", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exchange_cancellation_request_company_id"), ["company_id"], unique=False
        )

    op.create_table(
        "intraday_event",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("entry", sa.BigInteger(), nullable=True),
        sa.Column("interval", sa.Integer(), nullable=True),
        sa.Column("length", sa.Integer(), nullable=True),
        sa.Column("buys", sa.Boolean(), nullable=True),
        sa.Column("all_or_none", sa.Boolean(), nullable=True),
        sa.Column("price_cents", sa.Integer(), nullable=True),
        sa.Column("tenths", sa.Integer(), nullable=True),
        sa.Column("order_id", sa.Uuid(), nullable=True),
        sa.Column("instruction", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(
            ["day"], ["intraday_session.day"], name=op.f("fk_intraday_event_day")
        ),
        sa.ForeignKeyConstraint(
            ["order_id"], ["intraday_order.id"], name=op.f("fk_intraday_event_order_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_intraday_event")),
        sa.UniqueConstraint("day", "sequence", name=op.f("uq_intraday_event_day_sequence")),
        info={"append_only": True},
    )
    op.create_table(
        "intraday_match",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("interval", sa.Integer(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("minutes", sa.Integer(), nullable=False),
        sa.Column("price_cents", sa.Integer(), nullable=False),
        sa.Column("tenths", sa.Integer(), nullable=False),
        sa.Column("buy_order_id", sa.Uuid(), nullable=False),
        sa.Column("sell_order_id", sa.Uuid(), nullable=False),
        sa.Column("buyer_id", sa.Uuid(), nullable=False),
        sa.Column("seller_id", sa.Uuid(), nullable=False),
        sa.Column("buyer_took", sa.Boolean(), nullable=False),
        sa.Column("between_blocks", sa.Boolean(), nullable=False),
        sa.Column("cancelled_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("buyer_id <> seller_id", name=op.f("ck_intraday_match_two_members")),
        sa.CheckConstraint("tenths > 0", name=op.f("ck_intraday_match_some_power")),
        sa.ForeignKeyConstraint(
            ["buy_order_id"], ["intraday_order.id"], name=op.f("fk_intraday_match_buy_order_id")
        ),
        sa.ForeignKeyConstraint(
            ["buyer_id"], ["exchange_member.company_id"], name=op.f("fk_intraday_match_buyer_id")
        ),
        sa.ForeignKeyConstraint(
            ["day"], ["intraday_session.day"], name=op.f("fk_intraday_match_day")
        ),
        sa.ForeignKeyConstraint(
            ["sell_order_id"], ["intraday_order.id"], name=op.f("fk_intraday_match_sell_order_id")
        ),
        sa.ForeignKeyConstraint(
            ["seller_id"], ["exchange_member.company_id"], name=op.f("fk_intraday_match_seller_id")
        ),
        sa.PrimaryKeyConstraint("day", "sequence", name=op.f("pk_intraday_match")),
    )
    with op.batch_alter_table("intraday_match", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_intraday_match_at"), ["at"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_intraday_match_buy_order_id"), ["buy_order_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_intraday_match_buyer_id_day"), ["buyer_id", "day"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_intraday_match_day_interval_sequence"),
            ["day", "interval", "sequence"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_intraday_match_sell_order_id"), ["sell_order_id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_intraday_match_seller_id_day"), ["seller_id", "day"], unique=False
        )

    op.create_table(
        "intraday_order_step",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("order_id", sa.Uuid(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("company_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("sequence", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("by", sa.String(), nullable=True),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("price_cents", sa.Integer(), nullable=False),
        sa.Column("tenths", sa.Integer(), nullable=False),
        sa.Column("shown_tenths", sa.Integer(), nullable=False),
        sa.Column("own_order_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(
            ["company_id"],
            ["exchange_member.company_id"],
            name=op.f("fk_intraday_order_step_company_id"),
        ),
        sa.ForeignKeyConstraint(
            ["order_id"], ["intraday_order.id"], name=op.f("fk_intraday_order_step_order_id")
        ),
        sa.ForeignKeyConstraint(
            ["own_order_id"],
            ["intraday_order.id"],
            name=op.f("fk_intraday_order_step_own_order_id"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_intraday_order_step")),
        sa.UniqueConstraint(
            "order_id", "version", name=op.f("uq_intraday_order_step_order_id_version")
        ),
        info={"append_only": True},
    )
    with op.batch_alter_table("intraday_order_step", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_intraday_order_step_at"), ["at"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_intraday_order_step_company_id_day_sequence"),
            ["company_id", "day", "sequence"],
            unique=False,
        )
