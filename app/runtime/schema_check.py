"""Whether the database's tables are this version's, asked without loading Alembic."""

from importlib.resources import files
from time import monotonic

from sqlalchemy import Engine, inspect

from app.core.i18n import N_
from app.runtime.health import Unhealthy

TRUSTED_SECONDS = 10  # so that a busy instance does not ask for each request

_UPGRADING = N_("The portal is being upgraded, so this was not carried out. Send it again soon.")


def newest_revision() -> str:
    names = (script.name for script in (files("app") / "migrations" / "versions").iterdir())
    return max(name.partition("_")[0] for name in names if name.endswith(".py"))


class SchemaCheck:
    """Keeps a function off tables that are older than its code, or were migrated under it."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._wanted = engine.execution_options(reading=True), newest_revision()
        self._trusted_until = 0.0

    def _revision(self) -> str | None:
        with self._engine.connect() as connection:
            if not self._trusted_until and not inspect(connection).has_table("alembic_version"):
                return None
            return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()

    def require(self) -> None:
        if monotonic() < self._trusted_until:
            return
        if self._revision() != self._wanted:
            raise Unhealthy(_UPGRADING)
        self._trusted_until = monotonic() + TRUSTED_SECONDS
