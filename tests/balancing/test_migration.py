from importlib import import_module
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import create_engine

from app import migrations


def test_an_old_outage_begins_with_its_hour_or_with_its_late_report():
    (path,) = Path(migrations.__file__).parent.glob("versions/*_grid_confirmation_outages*.py")
    with create_engine("sqlite://").begin() as database:
        run = database.exec_driver_sql
        run("CREATE TABLE grid_calculation (id INTEGER)")
        run("CREATE TABLE balancing_absence (starts_at DATETIME, recorded_at DATETIME)")
        run("INSERT INTO grid_calculation VALUES (1)")
        for reported in ("07:30", "09:20"):
            run("INSERT INTO balancing_absence VALUES ('09:00', ?)", (reported,))

        with Operations.context(MigrationContext.configure(database)):
            import_module(f"app.migrations.versions.{path.stem}").upgrade()

        assert run("SELECT out_at FROM balancing_absence").scalars().all() == ["09:00", "09:20"]
        assert run("SELECT confirmed_mw FROM grid_calculation").scalar() == 0
