"""Who sees what of a proof, and the keys that sign it."""

import base64
import hashlib
import json
import subprocess
import sys

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from app.auctions import closing
from app.capacity.auctions.closing import CLEAR
from app.capacity.auctions.market import MARKET
from app.core.market_time import DAY
from app.proofs import publishing
from app.proofs.markets import Disclosure, Market
from app.replays import replay_of
from app.runtime.access import Organisation, Role
from tests.capacity.auctions.fallback.office import SWITCH, enter
from tests.capacity.market import CLOSES, OPENS, announce, bid, trader
from tests.proofs.conftest import hold
from tests.support.clients import attached, upload
from tests.support.databases import on_sqlite


def names(proof):
    return [opening["bidder"] and opening["bidder"]["name"] for opening in proof["openings"]]


def publish_bids(portal):
    with portal.tx() as tx:
        MARKET.setting.change(tx, tx.today, Disclosure(publish_bids=True))


def test_the_offices_and_the_regulators_copies_clear_again(portal, held, verify):
    for reader in (portal.office, portal.staff(Organisation.REGULATOR, Role.REGULATOR)):
        proof = held.proof(reader)
        done = verify(proof, held.answers["alpha"])

        assert (done.exit_code, names(proof)) == (0, ["Alpha", "Beta"]), done.output
        assert "the bids give the same result, bid for bid" in done.output
        assert "not checked" not in done.output


@pytest.mark.rule("RS 12.3/confidential")
def test_a_participants_copy_opens_its_own_set_and_says_what_it_cannot_check(portal, held, verify):
    publish_bids(portal)  # too late for this auction
    proof = held.proof(held.beta)

    done = verify(proof, held.answers["beta"]["receipt"].encode())

    assert (done.exit_code, names(proof)) == (0, ["Beta"])
    assert "is among the commitments" in done.output
    assert "not checked  The clearing. Sets that this copy leaves sealed: 1." in done.output
    exchange = portal.staff(Organisation.MEMO, Role.EXCHANGE_OPERATOR)
    for outsider in (portal, exchange, portal.company("Stranger")):
        bare = outsider.api.get(f"/proofs/capacity/{held.id}")
        assert (bare["openings"], bare["closure"]) == ([], proof["closure"])
        assert verify(bare).exit_code == 0


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_published_bids_carry_no_name_and_let_a_participant_clear_again(portal, verify):
    publish_bids(portal)
    held = hold(portal)
    proof = held.proof(held.beta)

    assert names(proof) == [None, "Beta"]
    alphas = publishing.read_receipt(held.answers["alpha"]["receipt"])
    assert not {alphas.bidder, alphas.salt} & set(json.dumps(proof).split('"'))
    assert "bid for bid" in verify(proof).output


@on_sqlite
def test_there_is_no_proof_before_the_gate_and_no_opening_before_the_result(portal, verify):
    path, alpha = announce(portal), trader(portal)
    portal.set_time(OPENS)
    first, again = bid(alpha, path, (5, "2")), bid(alpha, path, (5, "2"))
    portal.office.api.get(f"{path}/proof", expect=404)
    salts = {publishing.read_receipt(each["receipt"]).salt for each in (first, again)}
    assert len(salts) == 2

    portal.set_time(CLOSES)
    with portal.tx() as tx:
        closing.close(tx, MARKET, MARKET.locked(tx, path.rpartition("/")[2]))

    early = portal.office.api.get(f"{path}/proof")
    assert (early["result"], early["openings"]) == (None, [])
    done = verify(early, again)
    assert (done.exit_code, "not checked  The result" in done.output) == (0, True)
    portal.move_to(CLOSES)
    assert portal.office.api.get(f"{path}/proof")["closure"] == early["closure"]


def test_periods_withdrawals_and_sets_of_one_instant_all_verify(portal, verify):
    halves = [("2027-03-01", "2027-03-15", 7), ("2027-03-16", "2027-03-31", 100)]
    path = announce(portal, periods=[{"start": a, "end": b, "offered_mw": n} for a, b, n in halves])
    empty = announce(portal, direction="RS-MK")
    portal.set_time(OPENS)
    bids = [{"period": 2, "mw": 3, "price": "9"}, {"period": 1, "mw": 5, "price": "2.50"}]
    traders = [trader(portal, name) for name in ("Gamma", "Alpha", "Beta", "Delta")]
    answers = [each.api.put(f"{path}/bids", {"bids": bids}) for each in traders]
    answers[-1] = traders[-1].api.delete(f"{path}/bids")
    portal.move_to(CLOSES)

    proof = portal.office.api.get(f"{path}/proof")

    assert [opening["outcome"] for opening in proof["openings"]] == [[3, 3], [3, 2], [3, 2], []]
    assert all("not checked" not in verify(proof, answer).output for answer in answers)
    assert [verify(proof, answer).exit_code for answer in answers] == [0] * 4
    assert verify(portal.office.api.get(f"{empty}/proof")).exit_code == 0


def test_old_receipts_verify_after_a_rotation(portal, verify):
    def key_set():
        return portal.api.http.get("/.well-known/jwks.json").json

    before = key_set()  # before anything is signed
    path, alpha = announce(portal), trader(portal)
    portal.set_time(OPENS)
    answer = bid(alpha, path, (5, "2"))

    assert portal.office.api.post("/proofs/keys")["number"] == 2
    portal.move_to(CLOSES)

    proof, after = alpha.api.get(f"{path}/proof"), key_set()
    assert after["keys"][1:] == before["keys"] and all("d" not in key for key in after["keys"])
    assert verify(proof, answer, after).exit_code == 0
    assert "not in the key set" in verify(proof, answer, before).output


@on_sqlite
def test_a_new_secret_brings_a_new_key_and_keeps_the_old(portal, held, verify):
    renewed = portal.reconfigured(secret_key="new" * 11)

    proof = renewed.api.get(f"/proofs/capacity/{held.id}")

    keys = renewed.api.http.get("/.well-known/jwks.json").json
    assert len(keys["keys"]) == 2
    assert verify(proof, held.answers["alpha"], keys).exit_code == 0


@on_sqlite
def test_the_page_and_the_api_verify_as_the_command_does(portal, held):
    proof = json.dumps(held.proof(portal.office))
    saved = held.beta.pages.http.get(f"{held.path}/receipts/2").data

    def page(proof, expect=200):
        files = {"proof": attached(proof, "p.json"), "receipt": attached(saved, "r.json")}
        return portal.pages.post("/proofs/verify", files, expect)

    assert "The bids beside the receipt are the ones" in page(proof)
    assert "The proof fails. Set" in page(proof.replace('"1.30"', '"2.60"'))
    assert "p.json: The file is cut off" in page(proof[:-9], expect=422)
    assert portal.api.post("/proofs/verify", {"proof": upload(proof)})["holds"] is True
    assert "is among the commitments" in held.beta.pages.get(f"/proofs/capacity/{held.id}")


@on_sqlite
def test_the_command_knows_every_market(portal):
    for market in portal.runtime.parts(Market):
        assert replay_of(market.name) is market.replay


@on_sqlite
def test_the_manual_is_enough_to_write_a_verifier(portal, held):
    """Follows docs/participants/proofs.md, with none of the project's code."""

    def decoded(text):
        return base64.urlsafe_b64decode(text + "==")

    def h(*values):
        text = json.dumps(values, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()

    def opened(token, kind):
        header, payload, signature = token.split(".")
        (key,) = portal.api.http.get("/.well-known/jwks.json").json["keys"]
        assert json.loads(decoded(header)) == {"alg": "Ed25519", "kid": key["kid"], "typ": kind}
        public = Ed25519PublicKey.from_public_bytes(decoded(key["x"]))
        public.verify(decoded(signature), f"{header}.{payload}".encode())
        return json.loads(decoded(payload))

    proof = held.proof(held.beta)
    receipt = opened(held.answers["beta"]["receipt"], "vardar-receipt")
    result = opened(proof["result"], "vardar-result")

    blind = h("bidder", receipt["salt"], str(held.beta.company_id), "")
    bids = [{"period": 1, "mw": 10, "price": "2.50"}, {"period": 1, "mw": 7, "price": "1.30"}]
    commitment = h("set", "capacity", held.id, blind, 2, "2027-02-09T10:00:00.000000+00:00", bids)
    assert commitment == receipt["commitment"]
    assert commitment in opened(proof["closure"], "vardar-closure")["commitments"]
    assert result["closure"] == h(proof["closure"])
    assert result["sets"][1] == {"commitment": commitment, "outcome": h("outcome", blind, [3, 0])}
    assert result["terms"]["settings"]["max_mw"] == 20
    assert opened(proof["signature"], "vardar-copy")["openings"] == h(proof["openings"])


def test_the_command_loads_no_database_and_no_web():
    code = (
        "import sys, app.cli.verifying, app.replays as v;"
        "[v.replay_of(name) for name in v.REPLAYS];"
        "print({'sqlalchemy', 'flask', 'app.runtime'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@on_sqlite
def test_the_proof_holds_when_sheets_are_excluded_after_the_gate(portal, verify):
    path, alpha = announce(portal), trader(portal, "Alpha")
    portal.office.api.post(f"{path}/by-email", SWITCH)
    portal.set_time("2027-02-09 13:30")
    enter(portal, path, (10, "2"))
    enter(portal, path, (10, "3"), at="2027-02-09 11:00")  # which contradicts the first
    portal.office.api.post(f"{path}/clear")
    portal.move_to("2027-02-09 13:31")

    done = verify(alpha.api.get(f"{path}/proof"))

    assert done.exit_code == 0, done.output
    assert "not checked  Why set" in done.output and "emptied after the gate" in done.output


@on_sqlite
@pytest.mark.rule("RS 12.3/confidential")
def test_a_late_clearing_publishes_no_bids_that_were_made_in_confidence(portal):
    path, alpha, beta = announce(portal), trader(portal, "Alpha"), trader(portal, "Beta")
    portal.set_time(OPENS)
    for each in (alpha, beta):
        bid(each, path, (5, "2"))
    with portal.tx() as tx:
        MARKET.setting.change(tx, tx.today + DAY, Disclosure(publish_bids=True))

    portal.set_time("2027-02-10 08:00")
    with portal.tx() as tx:
        CLEAR.run(tx, path.rpartition("/")[2])

    assert names(beta.api.get(f"{path}/proof")) == ["Beta"]


@on_sqlite
def test_the_report_shows_the_result_that_was_signed(held, verify):
    stated = "Period 1: 25 MW offered, 52 requested, 25 allocated, at 2.50 EUR/MWh."

    assert f"signed       {stated}" in verify(held.proof(held.beta)).output
    assert stated in held.beta.pages.get(f"/proofs/capacity/{held.id}")
