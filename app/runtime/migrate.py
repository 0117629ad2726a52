"""Bring a database up to this version's tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, text
from sqlmodel import SQLModel

from app.core.refusal import Refusal
from app.runtime import holidays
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
    """Create the append-only triggers, which SQLite drops whenever it rebuilds a table."""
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
    """Make marked tables unlogged: changes do not wait for the disk, and a crash empties them."""
    for table in SQLModel.metadata.sorted_tables:
        if table.info.get("unlogged") and connection.dialect.name == "postgresql":
            connection.exec_driver_sql(f'ALTER TABLE "{table.name}" SET UNLOGGED')


@contextmanager
def changing_tables(engine: Engine) -> Iterator[Connection]:
    """One transaction in which tables that hold rows can be altered.

    SQLite alters a table by copying and dropping it, which its foreign keys would refuse. So they
    are off meanwhile, and are checked before the commit.
    """
    with engine.connect() as connection:
        if on_sqlite := connection.dialect.name == "sqlite":
            driver: Any = connection.connection.driver_connection
            driver.execute("PRAGMA foreign_keys = OFF")  # it has no effect inside a transaction
        try:
            with connection.begin():
                yield connection
                if on_sqlite and (broken := driver.execute("PRAGMA foreign_key_check").fetchone()):
                    table, _row, parent, _key = broken
                    raise Refusal(f"The data is damaged: {table} refers to a missing {parent}.")
        finally:
            if on_sqlite:
                driver.execute("PRAGMA foreign_keys = ON")


def upgrade(connection: Connection, revision: str) -> None:
    command.upgrade(alembic_config(connection), revision)


def bring_up(connection: Connection) -> None:
    upgrade(connection, "head")
    _guard_append_only(connection)
    _leave_unlogged(connection)


def migrate(runtime: Runtime) -> None:
    with changing_tables(runtime.engine) as connection:
        if (revision := revision_of(connection)) and not is_known(revision):
            raise Refusal("The database is newer than this version, and cannot be taken back.")
        bring_up(connection)
    with runtime.transaction() as tx:
        holidays.propose_coming_years(tx)


def grant(engine: Engine, user: str, password: str) -> None:
    """Give the portal a PostgreSQL user that changes rows, but no table and no trigger."""
    from psycopg import sql

    with engine.begin() as connection:
        known = connection.scalar(text("SELECT 1 FROM pg_roles WHERE rolname = :u"), {"u": user})
        driver: Any = connection.connection.driver_connection
        # Hashed here, so that no log of statements holds the password.
        hashed = driver.pgconn.encrypt_password(password.encode(), user.encode(), b"scram-sha-256")
        script = sql.SQL(
            "{verb} ROLE {user} LOGIN PASSWORD {hashed};"
            " GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {user};"
            " GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {user}"
        )
        verb = sql.SQL("ALTER" if known else "CREATE")
        driver.execute(script.format(verb=verb, user=sql.Identifier(user), hashed=hashed.decode()))


def revision_of(connection: Connection) -> str:
    return MigrationContext.configure(connection).get_current_revision() or ""


def is_known(revision: str) -> bool:
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    return any(script.revision == revision for script in scripts)


def require_migrated(engine: Engine) -> None:
    with engine.connect() as connection:
        current = revision_of(connection)
    if current != ScriptDirectory.from_config(alembic_config()).get_current_head():
        raise Refusal("The database is not at this version. Run `vardar migrate`.")
