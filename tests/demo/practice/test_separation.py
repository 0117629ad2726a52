"""No command and no function lets a practice market and a real one share anything."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
import requests

from app.core.refusal import Refusal
from app.runtime import config, separation
from app.runtime.models import ClockOffset
from app.runtime.storage import FolderStorage, S3Storage
from tests.functions.events import CONTEXT, cold_start, http_event
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.demo import running
from tests.support.needs import free_port
from tests.test_backup import refusal, where
from tests.test_operating import run

pytestmark = pytest.mark.rule("OPS 16/simulation")

REAL_KEY, PRACTICE_KEY = "k" * 32, "practice-" + "k" * 32


@pytest.fixture
def commands(tmp_path):
    port = f"--port={free_port()}"
    return [
        *(["serve", port], ["serve", "--practice", port], ["migrate"], ["tick"]),
        *(["user", "add", "a@example.com"], ["audit", "seal"], ["backup", tmp_path / "b.zip"]),
    ]


@pytest.fixture(autouse=True)
def never_serving(monkeypatch):
    monkeypatch.setattr("app.runtime.serving.serve", lambda *_a, **_k: pytest.fail("It serves"))


@on_sqlite
@pytest.mark.parametrize("odd_one", ["key", "database", "files"])
@pytest.mark.parametrize("is_practice", [True, False])
def test_every_command_refuses_a_mixture(
    practice, portal, commands, tmp_path, monkeypatch, odd_one, is_practice
):
    real = tmp_path / "real"
    (real / "files" / "documents").mkdir(parents=True)
    (real / "files" / "documents" / "licence").write_text("As any release leaves it")
    kinds = {
        True: (PRACTICE_KEY, practice.runtime.config.database_url, practice.runtime.config.data),
        False: (REAL_KEY, portal.runtime.config.database_url, real),
    }
    parts = zip(
        ("key", "database", "files"), kinds[is_practice], kinds[not is_practice], strict=True
    )
    key, url, data = (other if name == odd_one else own for name, own, other in parts)
    monkeypatch.setenv("VARDAR_SECRET_KEY", key)

    for command in commands:
        assert "market" in refusal(run(*command, "--data", data, "--database-url", url))


@on_sqlite
def test_a_market_is_served_only_as_what_it_is(practice, portal, tmp_path):
    port, folder = f"--port={free_port()}", practice.runtime.config.data
    assert "--practice" in refusal(run("serve", port, *where(practice.runtime)))
    assert "of its own" in refusal(run("demo", port, "--data", folder))
    elsewhere = ["--data", tmp_path / "demo", *where(practice.runtime)[2:]]
    assert "holds a practice market" in refusal(run("demo", port, *elsewhere))

    with portal.tx() as tx:
        tx.add(ClockOffset())
    on_a_demo = ["--data", tmp_path / "new", *where(portal.runtime)[2:]]
    assert "holds a demo" in refusal(run("serve", "--practice", port, *on_a_demo))


@pytest.mark.parametrize("sign", ["vardar.sqlite3", "files/owner/real-market"])
def test_no_demo_is_made_with_a_real_markets_key_and_files(tmp_path, monkeypatch, sign):
    monkeypatch.setattr("app.demo.commands.seed", lambda *_given: pytest.fail("It seeds"))
    if sign.endswith("sqlite3"):
        with closing(sqlite3.connect(tmp_path / sign)) as database:
            database.execute("CREATE TABLE company (name)")
    else:  # its database is elsewhere
        FolderStorage(tmp_path).put(sign, b"")
    assert "real market's" in refusal(run("demo", "--port=0", "--data", tmp_path))
    assert not (tmp_path / "demo.sqlite3").exists()  # `vardar backup` would prefer it


def test_no_real_market_is_made_with_a_demos_key_and_files(tmp_path):
    (tmp_path / "demo.json").write_text("{}")
    assert "demo's" in refusal(run("migrate", "--data", tmp_path))


@on_sqlite
def test_a_practice_market_that_was_cut_short_is_not_served(practice):
    with practice.tx() as tx:
        tx.session.delete(tx.get(ClockOffset, 1))
    assert "cut short" in refusal(run("tick", *where(practice.runtime)))


@on_sqlite
@pytest.mark.thorough
def test_a_backup_is_restored_only_as_what_it_was(practice, portal, tmp_path, monkeypatch):
    ours, theirs, lost = tmp_path / "practice.zip", tmp_path / "real.zip", "--key-is-lost"
    assert run("backup", ours, *where(practice.runtime)).exit_code == 0
    monkeypatch.setenv("VARDAR_SECRET_KEY", REAL_KEY)
    assert run("backup", theirs, *where(portal.runtime)).exit_code == 0
    assert "of its own" in refusal(run("restore", ours, lost, "--data", tmp_path / "a"))
    monkeypatch.setenv("VARDAR_SECRET_KEY", PRACTICE_KEY)
    assert "practice" in refusal(run("restore", theirs, lost, "--data", tmp_path / "b"))
    monkeypatch.delenv("VARDAR_SECRET_KEY")
    shutil.copytree(practice.runtime.config.data / "files", tmp_path / "c" / "files")
    assert "files" in refusal(run("restore", theirs, lost, "--data", tmp_path / "c"))

    assert run("restore", ours, "--data", tmp_path / "d").exit_code == 0
    assert config.stored_secret_key(tmp_path / "d") == practice.runtime.config.secret_key
    assert run("audit", "check", "--data", tmp_path / "d").exit_code == 0
    assert "--practice" in refusal(run("serve", "--data", tmp_path / "d"))


@on_sqlite
def test_no_function_works_for_a_practice_market(practice, portal, tmp_path, monkeypatch):
    monkeypatch.setenv("VARDAR_DATA", str(tmp_path / "real"))
    monkeypatch.setenv("VARDAR_DATABASE_URL", practice.runtime.config.database_url)
    for key in REAL_KEY, practice.runtime.config.secret_key:
        monkeypatch.setenv("VARDAR_SECRET_KEY", key)
        for name in "web", "scheduler", "grid", "migrate":
            with pytest.raises(Refusal, match="practice market"):
                cold_start(name)(http_event("GET", "/healthz"), CONTEXT)


def test_a_bucket_is_claimed_even_while_it_is_empty(bucket):
    def storage(practice):
        return separation.OwnStorage(S3Storage(bucket), practice)

    storage(practice=False).claim()
    with pytest.raises(Refusal, match="another market's files"):
        storage(practice=True).claim()
    S3Storage(bucket).delete("owner/real-market")
    storage(practice=True).claim()
    with pytest.raises(Refusal, match="practice market's files"):
        storage(practice=False).put("documents/licence", b"Real")
    assert list(S3Storage(bucket).list_keys()) == ["owner/practice-market"]


@on_postgresql
@pytest.mark.thorough
def test_workers_and_tick_share_one_clock(databases, tmp_path):
    url, port = databases.create(), free_port()
    place = ["--data", tmp_path, "--database-url", url]

    def ahead():
        answer = requests.get(f"http://127.0.0.1:{port}/api/v1/clock")
        assert answer.headers["Vardar-Practice"] == "true"
        return datetime.fromisoformat(answer.json()["now"]) - datetime.now(UTC)

    def value(query):
        with psycopg.connect(url) as connection:
            return connection.execute(query).fetchone()[0]

    with running("serve", "--practice", "--workers=2", "--no-scheduler", *place, port=port):
        assert (
            "chooses a password" in run("user", "add", "a@example.com", "--of=memo", *place).stdout
        )
        assert abs(ahead()) < timedelta(minutes=1)
        results = value("SELECT count(*) FROM proof_statement")
        value("UPDATE clock_offset SET microseconds = 86400000000 RETURNING id")
        assert all(ahead() > timedelta(hours=23) for _request in range(8))
        assert run("migrate", *place).exit_code == run("tick", *place).exit_code == 0

    assert value("SELECT count(*) FROM proof_statement") > results
    assert value("SELECT count(*) FROM scheduled_job WHERE held OR attempts > 0") == 0
    assert value("SELECT count(*) FROM uptime") == 0
