"""The commands of a real installation."""

import requests
from click.testing import CliRunner

from app.cli import vardar
from tests.support.databases import on_sqlite
from tests.support.demo import running
from tests.support.needs import free_port


def run(*arguments):
    return CliRunner().invoke(vardar, list(map(str, arguments)))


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
