import json
from importlib import import_module
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import create_engine

from app import migrations


def test_an_account_whose_authenticator_was_reset_is_told_from_an_unfinished_one():
    (path,) = Path(migrations.__file__).parent.glob("versions/*_portfolio_access*.py")
    migration = import_module(f"app.migrations.versions.{path.stem}")
    with create_engine("sqlite://").begin() as database:
        run = database.exec_driver_sql
        for table in *migration.SENT, "api_credential", "notice":
            run(f"CREATE TABLE {table} (id)")
        run("CREATE TABLE person (email, company_id, last_authenticator_step, recovery_digests)")
        run("CREATE TABLE archive_entry (action, subject, company_id)")
        run("INSERT INTO person VALUES ('reset', 1, 0, '[]'), ('new', 1, 0, '[]')")
        run("INSERT INTO person VALUES ('set-up-again', 1, 7, '[\"a\"]')")
        for email in "reset", "set-up-again":
            run("INSERT INTO archive_entry VALUES ('person.authenticator-reset', ?, 1)", (email,))

        with Operations.context(MigrationContext.configure(database)):
            migration.upgrade()

        rows = run("SELECT email, recovery_digests, portfolios FROM person").all()
    assert [(email, json.loads(digests), reach) for email, digests, reach in rows] == [
        ("reset", ["reset"], None),
        ("new", [], None),
        ("set-up-again", ["a"], None),
    ]
