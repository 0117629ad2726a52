import json
from dataclasses import dataclass

import pytest
from click.testing import CliRunner

from app.cli import vardar
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader


@dataclass
class Held:
    """25 MW, cleared at 2.5: Alpha's 15 at 3.0 win, and 30 MW at 2.5 share the last 10."""

    path: str
    alpha: object
    beta: object
    answers: dict  # to each submission, by name

    @property
    def id(self):
        return self.path.rpartition("/")[2]

    def proof(self, user):
        return user.api.get(f"{self.path}/proof")


def hold(portal):
    path, alpha, beta = announce(portal), trader(portal, "Alpha"), trader(portal, "Beta")
    portal.set_time(OPENS)
    answers = {"replaced": bid(beta, path, (5, "9.9"))}
    portal.set_time("2027-02-09 10:00")
    answers["alpha"] = bid(alpha, path, (15, "3.0"), (20, "2.5"))
    portal.set_time("2027-02-09 11:00")
    answers["beta"] = bid(beta, path, (10, "2.5"), (7, "1.3"))
    portal.move_to(CLOSES)
    return Held(path, alpha, beta, answers)


@pytest.fixture
def held(portal):
    return hold(portal)


@pytest.fixture
def verify(portal, tmp_path):
    """Runs `vardar verify`. Each file is given as bytes, or as what its JSON holds."""

    def saved(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return str(path)

    def run(proof, receipt=None, keys=None, options=()):
        if keys is None:
            keys = portal.api.http.get("/.well-known/jwks.json").json
        arguments = ["verify", saved("proof.json", proof), "--keys", saved("keys.json", keys)]
        if receipt is not None:
            arguments += ["--receipt", saved("receipt.json", receipt)]
        return CliRunner().invoke(vardar, [*arguments, *options], catch_exceptions=False)

    return run
