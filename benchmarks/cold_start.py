"""A cold web function's first answer, in CPU seconds."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from app.features import PARTS
from app.runtime.migrate import migrate
from app.runtime.transaction import Runtime
from benchmarks.measuring import report
from infra import bundle
from tests.functions import stack
from tests.functions.auction import announcement, bidders
from tests.support.databases import PostgresCluster
from tests.support.portal import Portal, config_for

ROUNDS = 5
# Presigning, for a page's security policy, calls nobody.
DUMMIES = {
    "AWS_ACCESS_KEY_ID": "none",
    "AWS_SECRET_ACCESS_KEY": "none",
    "AWS_DEFAULT_REGION": "eu-central-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
}


def measure(url, folder):
    environment = stack.variables("Web") | DUMMIES
    environment |= {"VARDAR_DATABASE_URL": url, "PGSSLMODE": "disable"}
    config = config_for(folder, url, secret_key=environment["VARDAR_SECRET_KEY"])
    migrate(runtime := Runtime.start(config, PARTS))
    portal = Portal(runtime)
    (alpha,) = bidders(portal, "Alpha")
    auction = portal.office.api.post("/capacity/auctions", announcement(portal))["id"]
    bids = {"bids": [{"mw": 1, "price": "2.5"}]}
    requests = {
        "/healthz": ("GET", "/healthz"),
        "A bid by API": ("PUT", f"/api/v1/capacity/auctions/{auction}/bids", bids, alpha.headers),
        "The home page": ("GET", "/"),
    }
    seconds = {name: [] for name in requests}
    for _round in range(ROUNDS):
        for name, request in requests.items():
            with stack.Instance("Web", environment, folder / "log") as web:
                web.request(*request)
                seconds[name].append(web.report["cpu_seconds"])
    runtime.engine.dispose()
    for name, times in seconds.items():
        report(f"{name}, best of {ROUNDS}, seconds", min(times))


def main():
    python = bundle.lambdas_python() or sys.executable
    report("The bundle, unpacked, MB", bundle.build(python) / 1024**2, at_most=250)
    cluster = PostgresCluster()
    try:
        with TemporaryDirectory() as folder:
            measure(cluster.create(), Path(folder))
    finally:
        cluster.remove()
