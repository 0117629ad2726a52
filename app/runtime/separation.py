"""A practice market and a real one share no key, no database and no files.

Each of the three says what it belongs to: the secret key by its prefix, the database by a row, and
storage by a file. Nothing works on an installation in which they disagree.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

from sqlalchemy import Connection, Engine, exists, inspect, select, table

from app.core.practice import KEY_PREFIX
from app.core.refusal import Refusal
from app.runtime import database
from app.runtime.config import Config
from app.runtime.storage import Storage, UploadTarget
from app.runtime.transaction import Runtime

_OWNERS = "owner/"
_PRACTICE_FILE, _REAL_FILE = f"{_OWNERS}practice-market", f"{_OWNERS}real-market"


class Holds(Enum):
    NOTHING = "nothing"
    REAL = "a real market"
    PRACTICE = "a practice market"
    DEMO = "a demo"


def database_holds(engine: Engine) -> Holds:
    with engine.execution_options(reading=True).connect() as connection:
        tables = inspect(connection).get_table_names()
        if "practice_mark" in tables and _has_row(connection, "practice_mark"):
            return Holds.PRACTICE
        if "clock_offset" in tables and _has_row(connection, "clock_offset"):
            return Holds.DEMO
    return Holds.REAL if tables else Holds.NOTHING


def _has_row(connection: Connection, name: str) -> bool:
    return bool(connection.scalar(select(exists().select_from(table(name)))))


def refuse_invented(engine: Engine) -> None:
    """Refuse the database of a demo or a practice market, for what serves only a real one."""
    held = database_holds(engine)
    if held is Holds.DEMO:
        raise Refusal("This database holds a demo. Use `vardar demo`, or another database.")
    if held is Holds.PRACTICE:
        raise Refusal(
            "This database holds a practice market. Use `vardar serve --practice` and that "
            "market's own secret key, or another database."
        )


def require_key(config: Config, *, practice: bool) -> None:
    if practice and not config.practice:
        raise Refusal(
            "A practice market needs a data folder and a secret key of its own. "
            f"VARDAR_SECRET_KEY, if it is set, must begin with {KEY_PREFIX}"
        )
    if config.practice and not practice:
        raise Refusal(
            "This data folder or VARDAR_SECRET_KEY is a practice market's, and this is for a real "
            "one. `vardar serve --practice` serves a practice market."
        )


def require_own_database(runtime: Runtime) -> Holds:
    held = database_holds(runtime.engine)
    if runtime.config.practice and held not in (Holds.PRACTICE, Holds.NOTHING):
        raise Refusal(
            f"This database holds {held.value}, and the secret key is a practice market's. "
            "A practice market needs a database of its own, empty at first."
        )
    if held is Holds.PRACTICE and not runtime.config.practice:
        refuse_invented(runtime.engine)
    return held


def refuse_folder_of_real_market(data: Path) -> None:
    """Keep a new demo, in which anyone is staff, from a real market's key, files and backups."""
    is_real = (data / "files" / _REAL_FILE).exists()
    if (file := data / "vardar.sqlite3").exists():  # any command may have left an empty one
        engine = database.connect(f"sqlite:///{file}")
        is_real |= database_holds(engine) is Holds.REAL
        engine.dispose()
    if is_real:
        raise Refusal("This folder is a real market's. Give the demo one of its own.")


def refuse_folder_of_demo(data: Path) -> None:
    if (data / "demo.json").exists():
        raise Refusal("This folder is a demo's. Give a new market one of its own.")


@dataclass
class OwnStorage:
    """Storage that is not used before it is known to be this market's.

    It asks at the first use and not at the start, so that an outage of S3 stops no bid and no gate.
    """

    storage: Storage
    practice: bool
    is_checked: bool = False

    def checked(self) -> Storage:
        if self.is_checked:
            return self.storage
        owners = set(self.storage.list_keys(_OWNERS))
        if not self.practice and _PRACTICE_FILE in owners:
            raise Refusal("This folder or bucket holds a practice market's files. Use another.")
        if self.practice and owners != {_PRACTICE_FILE} and any(self.storage.list_keys()):
            raise Refusal("This folder or bucket holds another market's files. Use an empty one.")
        self.is_checked = True
        return self.storage

    def claim(self) -> None:
        """Say whose it is, so that the other kind of market refuses it even while it is empty."""
        if not any(self.checked().list_keys(_OWNERS)):
            self.storage.put(_PRACTICE_FILE if self.practice else _REAL_FILE, b"Keep this file.\n")

    def put(self, key: str, content: bytes) -> None:
        self.checked().put(key, content)

    def get(self, key: str) -> bytes:
        return self.checked().get(key)

    def delete(self, key: str) -> None:
        self.checked().delete(key)

    def list_keys(self, prefix: str = "") -> Iterator[str]:
        return self.checked().list_keys(prefix)

    def upload_target(self, key: str, max_bytes: int) -> UploadTarget | None:
        # A folder's key names no file: a page's security policy only wants the address.
        storage = self.storage if key.endswith("/") else self.checked()
        return storage.upload_target(key, max_bytes)

    def download_url(self, key: str, name: str, media_type: str) -> str | None:
        return self.checked().download_url(key, name, media_type)


def own_storage(runtime: Runtime) -> OwnStorage:
    if isinstance(runtime.storage, OwnStorage):
        return runtime.storage
    return OwnStorage(runtime.storage, runtime.config.practice)


def with_own_storage(runtime: Runtime) -> Runtime:
    return replace(runtime, storage=own_storage(runtime))
