"""What tests need from the machine. A lack skips them, except in CI."""

import os
import socket
from pathlib import Path

import pytest

# Without it, only the tests that ask for PostgreSQL run there, and `thorough` ones are left out.
EVERYTHING = os.environ.get("VARDAR_ALL_TESTS") == "1"


def missing(how_to_get_it):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(how_to_get_it)


def conformance_data(relative):
    default = Path(__file__).resolve().parents[3] / "shared" / "data"
    path = Path(os.environ.get("VARDAR_CONFORMANCE_DATA", default)) / relative
    if not path.exists():
        missing(f"Set VARDAR_CONFORMANCE_DATA to the folder that holds {relative}.")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
