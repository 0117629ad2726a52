"""Whether this process can store what it is sent."""

import shutil
from pathlib import Path
from time import monotonic
from weakref import WeakKeyDictionary

from sqlalchemy import Engine

from app.core.refusal import Refusal
from app.runtime.models import AttemptCount
from app.runtime.transaction import Runtime

MIN_FREE_BYTES = 100 * 1024**2  # room for a few of the largest uploads
SECONDS_BETWEEN_WRITES = 2  # anyone may ask, so asking must not keep the database busy

_last_written: WeakKeyDictionary[Engine, float] = WeakKeyDictionary()


class Unhealthy(Refusal):
    status = 503
    retry_after = 5


def _require_room(runtime: Runtime) -> None:
    folders = [] if runtime.config.bucket else [runtime.config.data]
    if runtime.engine.dialect.name == "sqlite":
        folders.append(Path(runtime.engine.url.database or "").parent)
    if any(each.exists() and shutil.disk_usage(each).free < MIN_FREE_BYTES for each in folders):
        raise Unhealthy("The disk is full.")


def require(runtime: Runtime) -> None:
    """Fail on a full disk, or if the database takes no write. Reading works in both cases."""
    _require_room(runtime)
    if monotonic() < _last_written.get(runtime.engine, 0) + SECONDS_BETWEEN_WRITES:
        return
    with runtime.transaction() as tx:
        row = tx.upsert(AttemptCount).values(key="health", count=0, expires_at=tx.real_now)
        again = {"expires_at": tx.real_now}
        tx.session.exec(row.on_conflict_do_update(index_elements=["key"], set_=again))
    _last_written[runtime.engine] = monotonic()
