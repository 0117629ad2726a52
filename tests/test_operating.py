"""The commands of a real installation."""

import json
import os
import signal
import socket
import time
from pathlib import Path

import psycopg
import pytest
import requests
from click.testing import CliRunner

from app.cli import vardar
from tests.support.databases import on_postgresql, on_sqlite
from tests.support.demo import running
from tests.support.needs import free_port


def run(*arguments):
    return CliRunner().invoke(vardar, list(map(str, arguments)))


@pytest.mark.thorough
def test_an_installation_goes_from_nothing_to_its_first_user(databases, tmp_path):
    where, port = ["--data", tmp_path, "--database-url", databases.create()], free_port()
    assert "Run `vardar migrate`" in run("tick", *where).stderr
    assert run("migrate", *where).exit_code == 0
    assert run("user", "add", "not an address", *where).exit_code == 2
    link = run("user", "add", "Clerk@example.com", *where).stdout.split(":8000")[1].strip()
    assert run("tick", *where).stdout.startswith("Jobs attempted")

    with running("serve", *where, port=port):
        url = f"http://127.0.0.1:{port}"
        assert "clerk@example.com" in requests.get(url + link).text
        for of_the_demo in ("/demo", "/demo/mailbox", "/api/v1/simulation/clock"):
            assert requests.get(url + of_the_demo).status_code == 404


@on_sqlite
def test_a_demos_database_is_never_served_for_real(demo, tmp_path):
    result = run("serve", "--data", tmp_path, "--database-url", demo.runtime.config.database_url)
    assert (result.exit_code, "holds a demo" in result.stderr) == (2, True)


def test_a_database_that_cannot_be_opened_is_one_line(tmp_path):
    for url in (f"postgresql://nobody@127.0.0.1:{free_port()}/none", "mysql://x/y", "nonsense"):
        result = run("migrate", "--data", tmp_path, "--database-url", url)
        assert (result.exit_code, result.stderr.count("\n")) == (2, 1)


PRODUCTION = {
    "VARDAR_URL": "https://vardar.example",
    "VARDAR_SECRET_KEY": "k" * 32,
    "VARDAR_MAIL": "folder",
    "VARDAR_PROXIES": "1",
}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"VARDAR_SECRET_KEY": ""}, "Set VARDAR_SECRET_KEY"),
        ({"VARDAR_SECRET_KEY": "short"}, "32 characters"),
        ({"VARDAR_MAIL": ""}, "Set VARDAR_MAIL."),
        ({"VARDAR_MAIL": "ses"}, "Set VARDAR_MAIL_FROM"),
        ({"VARDAR_DEMO": "1"}, "Unset VARDAR_DEMO"),
        ({"VARDAR_OIDC_ISSUER": "https://id.example"}, "VARDAR_OIDC_CLIENT_SECRET"),
        ({"VARDAR_URL": "http://vardar.example"}, "https://"),
    ],
)
def test_production_refuses_to_start(change, cause, tmp_path):
    result = CliRunner().invoke(vardar, ["serve", "--data", str(tmp_path)], env=PRODUCTION | change)
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []


def soon(condition):
    deadline = time.monotonic() + 30
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return outcome


@on_postgresql
@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="Children are found in /proc.")
def test_several_workers_serve_behind_a_proxy_and_end_with_their_parent(
    databases, tmp_path, monkeypatch, capfd
):
    owner, port = databases.create(), free_port()
    for name, value in PRODUCTION.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("VARDAR_URL", f"https://127.0.0.1:{port}")  # where no proxy speaks TLS
    limited = {"VARDAR_GRANT_USER": "limited", "VARDAR_GRANT_PASSWORD": "it's 100%"}
    for _upgrade in range(2):
        migrating = CliRunner().invoke(vardar, ["migrate", "--database-url", owner], env=limited)
        assert migrating.exit_code == 0
    where = ["--data", tmp_path, "--database-url", owner.replace("vardar@", "limited@")]
    proxied = {"X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.7"}

    def has_rows(table):
        with psycopg.connect(owner) as connection:
            return connection.execute(f"SELECT 1 FROM {table}").fetchone()

    def is_closed():
        with socket.socket() as caller:
            return caller.connect_ex(("127.0.0.1", port)) != 0

    with running("serve", *where, "--workers=2", port=port) as server:
        listing = Path(f"/proc/{server.pid}/task/{server.pid}/children")
        first = soon(lambda: len(children := listing.read_text().split()) == 2 and children)
        for child in first:
            os.kill(int(child), signal.SIGKILL)
        soon(lambda: len(set(listing.read_text().split()) - set(first)) == 2)
        answer = requests.get(f"http://127.0.0.1:{port}/api/v1/clock", headers=proxied)
        soon(lambda: has_rows("scheduled_job"))
        assert not has_rows("uptime")
        server.kill()
        soon(is_closed)

    lines = [json.loads(line) for line in capfd.readouterr().err.splitlines()]
    (line,) = [each for each in lines if each.get("request_id") == answer.headers["X-Request-Id"]]
    assert (line["status"], line["address"]) == (200, "192.0.2.7")
    assert sum(each["message"].startswith("Worker") for each in lines) == 2
    assert any(each["message"].startswith("No sign of life") for each in lines)
