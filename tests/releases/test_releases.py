"""Today's code against every release: its programs keep working, and its data opens whole."""

import json
import lzma
from datetime import timedelta

import pytest
from sqlmodel import SQLModel, select

from app.demo.clock import advance
from app.proofs import markets
from app.proofs.models import SignedStatement
from app.runtime.backup import restoring
from app.runtime.jobs import Job
from app.runtime.models import ScheduledJob
from tests.releases import API, BACKUP, HERE
from tests.releases.promises import broken
from tests.support.clients import upload
from tests.support.demo import demo_runtime
from tests.support.portal import Portal, shared_app
from tests.test_compatibility import COPY
from tests.test_operating import run

RELEASES = sorted(path.parent.name for path in HERE.glob(f"*/{API}"))
BIDS = "/api/v1/capacity/auctions/{auction_id}/bids"


def todays_api():
    """Another test holds the copy to the routes."""
    return json.loads(COPY.read_text(encoding="utf-8"))


def test_there_is_a_release():
    assert RELEASES[0] == "0.1.0"


@pytest.mark.parametrize("release", RELEASES)
def test_the_api_keeps_its_promises(release):
    then = json.loads(lzma.decompress((HERE / release / API).read_bytes()))
    assert list(broken(then, todays_api())) == []


@pytest.mark.parametrize(
    ("name", "change", "found"),
    [
        ("routes", lambda it: it.pop("delete"), "is gone"),
        ("routes", lambda it: it["get"]["x-roles"].pop(), "is open to fewer roles"),
        ("routes", lambda it: it["delete"]["parameters"].pop(1), "query based_on: is gone"),
        ("routes", lambda it: it["put"]["responses"].pop("200"), "application/json: is gone"),
        ("BidIn", lambda it: it["properties"].pop("period"), "period: is gone"),
        ("BidIn", lambda it: it["required"].append("period"), "period: is now required"),
        ("BidIn", lambda it: it["properties"].update(mw={"type": "array"}), "no longer takes"),
        ("BidSetIn", lambda it: it["properties"]["bids"].update(maxItems=1), "narrower maxItems"),
        ("BidOut", lambda it: it["required"].remove("mw"), "mw: is now optional"),
        ("BidOut", lambda it: it["properties"].update(mw={"type": "null"}), "can now be null"),
        ("BidIn", lambda it: it["properties"].update(note={"type": "string"}), None),
        ("BidOut", lambda it: it["properties"].update(note={"type": "string"}), None),
        ("Phase", lambda it: it["enum"].append("new"), None),
    ],
)
def test_a_break_is_told_from_an_addition(name, change, found):
    api = todays_api()
    schemas = api["components"]["schemas"]
    own = schemas.get(f"capacity.auctions.{name}") or schemas.get(f"capacity.{name}")
    change(own or api["paths"][BIDS])
    breaks = list(broken(todays_api(), api))
    assert found in breaks[0] if found else breaks == []


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.thorough
def test_what_a_release_stored_opens_whole(release, databases, tmp_path):
    where = ["--data", tmp_path, "--database-url", url := databases.create()]
    assert run("restore", HERE / release / BACKUP, *where).stdout.startswith("Restored.")
    assert "Everything sealed is as it was." in run("audit", "check", *where).stdout

    manifest = restoring.read_manifest(HERE / release / BACKUP)
    runtime = demo_runtime(tmp_path, url, manifest.made_at)
    portal = Portal(runtime, shared_app("demo", runtime))
    with portal.tx() as tx:
        rows = {
            name: len(tx.session.connection().execute(table.select()).all())
            for name, table in SQLModel.metadata.tables.items()
        }
        waiting = set(tx.all(select(ScheduledJob.kind)))
        signed = tx.all(select(SignedStatement).order_by(SignedStatement.signed_at))
        latest = {each.market: each.auction for each in signed}
        assert latest.keys() == {market.name for market in runtime.parts(markets.Market)}
    assert [name for name, table in manifest.tables.items() if rows[name] < table.rows] == []
    assert waiting <= {job.kind for job in runtime.parts(Job)}

    old = portal.api.get("/notices")["items"]
    assert old
    assert all(notice["subject"] for notice in old)
    assert {notice["kind"] is None for notice in old} == {release == "0.1.0"}

    for market, auction in latest.items():
        proof = portal.api.send("GET", f"/proofs/{market}/{auction}").data
        assert portal.api.post("/proofs/verify", {"proof": upload(proof)})["holds"]

    advance(runtime, manifest.made_at + timedelta(days=1))
    with portal.tx() as tx:
        assert [job.last_error for job in tx.all(select(ScheduledJob)) if job.attempts] == []
    runtime.engine.dispose()
