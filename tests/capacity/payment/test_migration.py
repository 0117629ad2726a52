from importlib import import_module
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import create_engine

from app import migrations


def test_an_old_annex_that_is_still_open_waits_for_mepso_and_a_decided_one_stays():
    (path,) = Path(migrations.__file__).parent.glob("versions/*_signed_annexes*.py")
    with create_engine("sqlite://").begin() as database:
        run = database.exec_driver_sql
        run(
            "CREATE TABLE capacity_annex (auction_id TEXT, company_id TEXT, "
            "sent_at DATETIME NOT NULL, returned_at DATETIME)"
        )
        run("CREATE TABLE document (id TEXT PRIMARY KEY)")
        run("CREATE TABLE capacity_promise (auction_id TEXT, company_id TEXT, state TEXT)")
        for company, returned, state in [
            ("open", None, "promised"),
            ("unpaid", "11:00", "promised"),
            ("missed", None, "taken-away"),
        ]:
            run("INSERT INTO capacity_annex VALUES ('A', ?, '09:00', ?)", (company, returned))
            run("INSERT INTO capacity_promise VALUES ('A', ?, ?)", (company, state))

        with Operations.context(MigrationContext.configure(database)):
            import_module(f"app.migrations.versions.{path.stem}").upgrade()

        assert run("SELECT company_id, drawn_up_at, sent_at FROM capacity_annex").all() == [
            ("open", "09:00", None),
            ("unpaid", "09:00", "09:00"),
            ("missed", "09:00", "09:00"),
        ]
