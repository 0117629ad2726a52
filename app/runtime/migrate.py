"""Bring a database up to this version's tables."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, inspect
from sqlmodel import SQLModel, select

from app.core.refusal import Refusal
from app.runtime import holidays
from app.runtime.models import ClockOffset
from app.runtime.transaction import Runtime

_REFUSE_CHANGE = """
CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS
$$ BEGIN
  RAISE EXCEPTION USING ERRCODE = '23000', MESSAGE = TG_TABLE_NAME || ' is append-only';
END $$
"""


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("app") / "migrations").replace("%", "%%"))
    return config


def _guard_append_only(connection: Connection) -> None:
    """Done after every upgrade, since SQLite drops a table's triggers when it is rebuilt."""
    tables = [t.name for t in SQLModel.metadata.sorted_tables if t.info.get("append_only")]
    if connection.dialect.name == "postgresql":
        statements = [_REFUSE_CHANGE] + [
            f"CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE"
            f' ON "{table}" EXECUTE FUNCTION refuse_change()'
            for table in tables
        ]
    else:
        statements = [
            f'CREATE TRIGGER IF NOT EXISTS {table}_no_{change} BEFORE {change} ON "{table}"'
            f" BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
            for table in tables
            for change in ("update", "delete")
        ]
    for statement in statements:
        connection.exec_driver_sql(statement)


def _leave_unlogged(connection: Connection) -> None:
    """A change to such a table does not wait for the disk, and a crash empties it."""
    for table in SQLModel.metadata.sorted_tables:
        if table.info.get("unlogged") and connection.dialect.name == "postgresql":
            connection.exec_driver_sql(f'ALTER TABLE "{table.name}" SET UNLOGGED')


def migrate(runtime: Runtime) -> None:
    with runtime.transaction() as tx:
        connection = tx.session.connection()
        command.upgrade(alembic_config(connection), "head")
        _guard_append_only(connection)
        _leave_unlogged(connection)
    with runtime.transaction() as tx:
        holidays.propose_coming_years(tx)


def require_migrated(engine: Engine) -> None:
    with engine.connect() as connection:
        current = MigrationContext.configure(connection).get_current_revision()
    if current != ScriptDirectory.from_config(alembic_config()).get_current_head():
        raise Refusal("The database is not at this version. Run `vardar migrate`.")


def holds_demo(runtime: Runtime) -> bool:
    if not inspect(runtime.engine).has_table("clock_offset"):
        return False
    with runtime.transaction(reading=True) as tx:
        return tx.first(select(ClockOffset)) is not None
