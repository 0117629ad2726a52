"""A whole auction through the bundle's handlers, with the template's variables and permissions.

It needs `make bundle` first, so pytest runs it only when named: `make try-bundle`.
"""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from urllib.parse import unquote, urlsplit
from zipfile import ZipFile

import boto3
import psycopg
import pytest
import requests

from app.features import PARTS
from app.runtime.clock import DatabaseClock
from app.runtime.config import Config
from app.runtime.transaction import Runtime
from infra import bundle
from tests.functions import stack
from tests.functions.auction import announcement, bidders
from tests.functions.events import SCHEDULE_EVENT, deployment
from tests.support.portal import Portal, config_for
from tests.test_operating import run

ACTIONS = {"GET": "s3:GetObject", "PUT": "s3:PutObject", "DELETE": "s3:DeleteObject"}


@pytest.fixture
def aws_calls(aws):
    """What reaches moto, with the function that sent it: each has its name as its access key."""
    from flask import request, request_started

    calls = []

    def note(_app):
        sender = request.headers.get("Authorization", "").partition("Credential=")[2]
        calls.append((sender.partition("/")[0], request.method, unquote(request.path)))

    with request_started.connected_to(note):
        yield calls


@pytest.fixture
def database(postgresql_databases):
    server = postgresql_databases.create().rpartition("/")[0]
    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute("CREATE DATABASE vardar")
    return f"{server}/vardar"


@pytest.fixture
def start(database, bucket, tmp_path):
    boto3.client("sesv2").create_email_identity(EmailIdentity=stack.DOMAIN)
    known = {"Files": bucket, "Proxy.Endpoint": urlsplit(database).netloc.partition("@")[2]}
    with ExitStack() as running:

        def cold(function):
            own = {"PGSSLMODE": "disable", "AWS_ACCESS_KEY_ID": function}
            own |= {"VARDAR_JOB_FUNCTION": ""}  # moto has no such function to wake
            environment = stack.variables(function, **known) | own
            return running.enter_context(stack.Instance(function, environment, tmp_path / "log"))

        yield cold


def test_every_module_loads_from_the_bundle():
    script = (
        "import sys, pathlib, importlib; sys.path.insert(0, '.')\n"
        "for path in pathlib.Path('app').rglob('*.py'):\n"
        "    if not {'__main__.py', 'workers.py', 'migrations', 'solver'} & set(path.parts):\n"
        "        name = '.'.join(path.with_suffix('').parts)\n"
        "        importlib.import_module(name.removesuffix('.__init__'))"
    )
    python = bundle.lambdas_python() or sys.executable
    subprocess.run([python, "-I", "-S", "-B", "-c", script], cwd=bundle.BUNDLE, check=True)


def test_the_package_builds_from_the_files_that_the_grid_image_copies(tmp_path):
    stack.copy_image_sources(tmp_path)
    subprocess.run([sys.executable, "-m", "build", "--wheel", tmp_path], check=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with ZipFile(wheel) as built:
        assert "app/docs/rules/rs.md" in built.namelist()


def hold_auction(portal, start, web, scheduler):
    alpha, beta = bidders(portal, "Alpha", "Beta")
    bidding, office = start("Web"), portal.office.api
    times = announcement(portal)
    created = web.request("POST", "/api/v1/capacity/auctions", times, office.headers, 201)
    auction = f"/api/v1/capacity/auctions/{json.loads(created)['id']}"
    for user, price in (alpha, "7.3"), (beta, "4.1"):
        bids = {"bids": [{"mw": 20, "price": price}]}
        receipt = bidding.request("PUT", f"{auction}/bids", bids, user.headers)
    closes = datetime.now(UTC) + timedelta(seconds=2)
    sooner = {"opens_at": times["opens_at"], "closes_at": closes.isoformat(), "reason": "A trial"}
    web.request("POST", f"{auction}/postpone", sooner, office.headers)
    time.sleep(max(0, (closes - datetime.now(UTC)).total_seconds()))
    bidding.request("PUT", f"{auction}/bids", bids, beta.headers, expect=409)
    time.sleep(Config.gate_grace_seconds)
    web.request("GET", "/healthz")
    scheduler.invoke(SCHEDULE_EVENT)
    return auction, beta, receipt


def test_an_auction_runs_through_the_bundle(start, database, bucket, aws_calls, tmp_path):
    migrate, scheduler, web = start("Migrate"), start("Scheduler"), start("Web")
    request, answer = deployment(bucket, "Create")
    migrate.invoke(request)
    assert answer()["Status"] == "SUCCESS"
    invited = migrate.invoke({"command": ["user", "add", "clerk@example.com"]})["output"]
    link = invited.split(stack.DOMAIN)[1].strip()
    assert b"https://static.example/" in web.request("GET", link)
    key = stack.variables("Web")["VARDAR_SECRET_KEY"]
    config = config_for(tmp_path, database, secret_key=key, bucket=bucket)
    portal = Portal(Runtime.start(config, PARTS, DatabaseClock()))
    web.request("GET", "/healthz")

    auction, beta, receipt = hold_auction(portal, start, web, scheduler)

    (period,) = json.loads(web.request("GET", f"{auction}/result"))["periods"]
    assert (period["price"], period["requested_mw"], period["allocated_mw"]) == ("4.1", 40, 25)
    (won,) = json.loads(web.request("GET", f"{auction}/bids", headers=beta.headers))["bids"]
    assert won["allocated_mw"] == 5
    for name, path in ("proof", f"{auction}/proof"), ("keys", "/.well-known/jwks.json"):
        (tmp_path / name).write_bytes(web.request("GET", path, headers=beta.headers))
    (tmp_path / "receipt").write_bytes(receipt)
    given = ["--keys", tmp_path / "keys", "--receipt", tmp_path / "receipt"]
    assert run("verify", tmp_path / "proof", *given).exit_code == 0
    sheet = web.request("GET", f"{auction.removeprefix('/api/v1')}?result-download=xlsx")
    assert sheet.startswith(b"PK")
    ticket = json.loads(web.request("POST", "/api/v1/uploads", None, beta.headers, 201))
    assert requests.post(ticket["url"], ticket["fields"], files={"file": b"x"}).ok
    office = portal.office.api.headers
    job = json.loads(web.request("POST", "/api/v1/seals/check/jobs", None, office, 202))
    start("LongWork").invoke(SCHEDULE_EVENT)
    assert "as it was" in json.loads(web.request("GET", job["url"], headers=office))["message"]
    assert "as it was" in migrate.invoke({"command": ["audit", "check"]})["output"]

    by_functions = {call for call in aws_calls if call[0] in stack.FUNCTIONS}
    assert ("Scheduler", "POST", "/v2/email/outbound-emails") in by_functions
    assert ("Scheduler", "PUT", f"/{bucket}/seals/newest") in by_functions
    for function, method, path in by_functions:
        if path == f"/{bucket}":
            assert stack.may(function, "s3:ListBucket", "bucket")
        elif path.startswith(f"/{bucket}/"):
            assert stack.may(function, ACTIONS[method], path.replace(f"/{bucket}", "bucket")), path
        else:
            assert "ses:SendRawEmail" in {action for _, action, _ in stack.grants(function)}

    log = (tmp_path / "log").read_text()
    lines = [json.loads(line) for line in log.splitlines()]
    assert [line for line in lines if line["level"] != "INFO"] == []
    assert [line["overdue_seconds"] for line in lines if line["message"] == "Round"] == [0]
    assert link.rpartition("/")[2] not in log
    portal.runtime.engine.dispose()
    as_portal = database.replace("vardar@", "portal@")
    with (
        psycopg.connect(as_portal) as connection,
        pytest.raises(psycopg.errors.InsufficientPrivilege),
    ):
        connection.execute("DROP TRIGGER append_only ON archive_entry")
