from importlib import import_module
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import create_engine

from app import migrations


def test_day_ahead_sets_that_were_left_out_get_their_ruling():
    (path,) = Path(migrations.__file__).parent.glob("versions/*_sets_left_out_or_cut*.py")
    with create_engine("sqlite://").begin() as database:
        run = database.exec_driver_sql
        run("CREATE TABLE dayahead_order_set (id INTEGER, auction_id TEXT)")
        run("CREATE TABLE dayahead_execution (set_id INTEGER, left_out TEXT)")
        run("INSERT INTO dayahead_order_set VALUES (1, 'DA-1'), (2, 'DA-2'), (3, 'DA-2')")
        run("INSERT INTO dayahead_execution VALUES (1, NULL), (2, 'MKT 26/suspend')")

        with Operations.context(MigrationContext.configure(database)):
            import_module(f"app.migrations.versions.{path.stem}").upgrade()

        rulings = run("SELECT market, auction, set_id, rule, kept FROM auction_ruling").all()
        assert rulings == [("day-ahead", "DA-2", 2, "MKT 26/suspend", None)]
