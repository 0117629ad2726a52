"""Write a migration for the difference between the models and the migrations so far."""

import re
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from alembic import command

from app.runtime.database import connect
from app.runtime.migrate import alembic_config


def write_migration(name: str) -> None:
    import_module("app.features")  # declares every table
    versions = Path(__file__).parent / "versions"
    number = f"{len(list(versions.glob('[0-9]*.py'))) + 1:04}"
    with TemporaryDirectory() as folder, connect(f"sqlite:///{folder}/db").begin() as connection:
        config = alembic_config(connection)
        command.upgrade(config, "head")
        command.revision(config, name, autogenerate=True, rev_id=number)
    path = next(versions.glob(f"{number}_*.py"))
    path.write_text(re.sub(r" *# ###.*\n", "", path.read_text()))


if __name__ == "__main__":
    write_migration(sys.argv[1])
