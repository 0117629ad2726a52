"""Keep what the version in pyproject.toml releases."""

import lzma
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

from app.demo.seeding import seed
from app.proofs.seals import sealing
from app.runtime.backup import writing
from tests.releases import API, BACKUP, HERE
from tests.support.demo import DEMO_NOW, demo_runtime
from tests.test_compatibility import COPY

project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
release = HERE / project["project"]["version"]
if release.exists():
    sys.exit(f"{release.name} is released. Raise the version in pyproject.toml.")

with TemporaryDirectory() as scratch:
    runtime = demo_runtime(Path(scratch), f"sqlite:///{scratch}/demo.sqlite3")
    seed(runtime, DEMO_NOW)
    sealing.catch_up(runtime)
    release.mkdir()
    writing.write(runtime, release / BACKUP)
(release / API).write_bytes(lzma.compress(COPY.read_bytes()))
