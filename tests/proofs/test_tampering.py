"""Each way of cheating fails with its reason, and no damage gives a traceback."""

import json
import random
import sys
from contextlib import suppress
from copy import deepcopy

import pytest

from app.capacity.auctions.evidence.replay import REPLAY
from app.cli import verifying
from app.core.refusal import Refusal
from app.formats.signed_json import Signer, content_of, digest
from app.proofs import keys, verifier
from app.proofs.statements import commitment_of, outcome_digest
from app.proofs.verifier import Source
from app.replays import replay_of
from tests.capacity.market import announce, bid
from tests.support.databases import on_sqlite

pytestmark = on_sqlite

NOT_AS_COMMITTED = "does not match its commitment"


def swap(proof, name):
    first, second = proof["openings"]
    first[name], second[name] = second[name], first[name]


def of_beta(proof):
    return proof["openings"][1]


EDITS = {
    "a changed price": (lambda p: of_beta(p)["bids"][1].update(price="2.60"), NOT_AS_COMMITTED),
    "a dropped bid": (lambda p: of_beta(p)["bids"].pop(), NOT_AS_COMMITTED),
    "an added bid": (lambda p: of_beta(p)["bids"].append(of_beta(p)["bids"][0]), NOT_AS_COMMITTED),
    "swapped times": (lambda p: swap(p, "received_at"), NOT_AS_COMMITTED),
    "swapped bidders": (lambda p: swap(p, "bidder"), "is not of the bidder that it names"),
    "swapped awards": (lambda p: swap(p, "outcome"), "is not what the signed result says"),
    "a dropped set": (lambda p: p["openings"].pop(), "A set was dropped from this copy"),
    "an added set": (lambda p: p["openings"].append(of_beta(p)), "was added"),
    "another name": (lambda p: of_beta(p)["bidder"].update(name="X"), "A name or the order"),
    "no result": (lambda p: p.update(result=None), "was signed for another"),
    "a result as the list": (lambda p: p.update(closure=p["result"]), "signed as something else"),
}


def test_whoever_edits_a_proof_is_found_out(portal, held, verify):
    genuine = held.proof(portal.office)
    for name, (edit, reason) in EDITS.items():
        edit(proof := deepcopy(genuine))

        done = verify(proof)

        assert (done.exit_code, reason in done.output) == (1, True), (name, done.output)


class Forgery:
    """Someone with a key signs a proof anew, with every digest in it consistent."""

    def __init__(self, proof):
        self.openings = deepcopy(proof["openings"])
        self.closure, self.result = content_of(proof["closure"]), content_of(proof["result"])
        self.alpha, self.beta = self.openings

    def signed_by(self, signer, listed=None):
        where = {name: self.closure[name] for name in ("market", "auction")}
        for each in self.openings:
            held = (each[name] for name in ("blind", "version", "received_at", "bids"))
            each["commitment"] = commitment_of(*where.values(), *held)
        commitments = listed or sorted(each["commitment"] for each in self.openings)
        closure = signer.sign("vardar-closure", self.closure | {"commitments": commitments})
        sets = [
            {"commitment": o["commitment"], "outcome": outcome_digest(o["blind"], o["outcome"])}
            for o in self.openings
        ]
        result = signer.sign(
            "vardar-result", self.result | {"closure": digest(closure), "sets": sets}
        )
        digests = {"closure": closure, "result": result, "openings": self.openings}
        copy = {name: digest(value) for name, value in digests.items()}
        signature = signer.sign("vardar-copy", where | copy | {"opened": len(self.openings)})
        return digests | {"format": "vardar-proof/1", "signature": signature}

    def cleared_again(self):
        again = REPLAY.clear(self.result["terms"], [each["bids"] for each in self.openings])
        self.result["result"] = again.result
        for each, outcome in zip(self.openings, again.outcomes, strict=True):
            each["outcome"] = outcome
        return self


@pytest.fixture
def office_key(portal, held):
    with portal.tx() as tx:
        return keys.signer(tx)


def test_the_office_cannot_sign_a_result_that_the_bids_do_not_give(
    portal, held, verify, office_key
):
    genuine, late = held.proof(portal.office), "2027-02-09T12:00:00.000000+00:00"
    cheats = {
        "another result": lambda f: f.result["result"]["periods"][0].update(price="3.00"),
        "gets something else": lambda f: f.beta.update(outcome=[4, 0]),
        "after one that came later": lambda f: f.openings.reverse(),
        "after the gate had closed": lambda f: f.beta.update(received_at=late),
        "not ones that can be cleared": lambda f: f.beta["bids"][0].update(period=9),
        "two standing sets": lambda f: f.openings.append(f.beta | {"version": 3}),
    }
    assert verify(Forgery(genuine).signed_by(office_key)).exit_code == 0
    for reason, cheat in cheats.items():
        cheat(forgery := Forgery(genuine))

        done = verify(forgery.signed_by(office_key))

        assert (done.exit_code, reason in done.output) == (1, True), done.output


def test_a_receipt_exposes_an_office_that_drops_or_changes_a_set(portal, held, verify, office_key):
    genuine = held.proof(portal.office)
    cheats = (
        lambda f: f.openings.pop(),
        lambda f: f.beta["bids"][0].update(price="2.40"),
        lambda f: f.beta.update(received_at="2027-02-09T11:59:00.000000+00:00"),
    )
    for cheat in cheats:
        cheat(forgery := Forgery(genuine))
        proof = forgery.cleared_again().signed_by(office_key)

        assert verify(proof, held.answers["alpha"]).exit_code == 0
        done = verify(proof, held.answers["beta"])
        assert (done.exit_code, "not among the commitments" in done.output) == (1, True)


def test_a_set_cannot_leave_between_the_gate_and_the_result(portal, held, verify, office_key):
    forgery = Forgery(held.proof(portal.office))
    forgery.openings.pop()

    done = verify(forgery.cleared_again().signed_by(office_key, forgery.closure["commitments"]))

    assert (done.exit_code, "one is dropped or added" in done.output) == (1, True)


def test_a_foreign_key_fails_under_its_own_name_and_under_ours(portal, held, verify, office_key):
    genuine, foreign = held.proof(portal.office), Signer(b"x" * 32)
    done = verify(Forgery(genuine).signed_by(foreign))
    assert (done.exit_code, "which is not in the key set" in done.output) == (1, True)

    foreign.kid = office_key.kid
    receipt = foreign.sign("vardar-receipt", content_of(held.answers["beta"]["receipt"]))
    for done in (verify(Forgery(genuine).signed_by(foreign)), verify(genuine, receipt)):
        assert (done.exit_code, "does not match its signature" in done.output) == (1, True)


def test_a_receipt_must_be_the_standing_one_of_this_auction(portal, held, verify):
    other = announce(portal, direction="RS-MK", opens="2027-02-09 14:00", closes="2027-02-10 13:00")
    portal.set_time("2027-02-09 14:00")
    answer, proof = held.answers["beta"], held.proof(held.beta)
    wrong = {
        "version 1, which version 2 replaced": held.answers["replaced"],
        "of another auction": bid(held.beta, other, (1, "1")),
        "not the ones that it commits to": answer | {"bids": answer["bids"][:1]},
        "time or version beside": answer | {"received_at": "2027-02-09T09:00:00+01:00"},
    }
    for reason, receipt in wrong.items():
        done = verify(proof, receipt)
        assert (done.exit_code, reason in done.output) == (1, True), done.output


def test_a_receipt_is_read_however_it_was_saved(held, verify):
    proof, answer = held.proof(held.beta), held.answers["beta"]
    token = answer["receipt"]
    spellings = (
        token,  # as a JSON string
        {"receipt": token},
        f"{token[:70]}\r\n{token[70:]}\r\n".encode("utf-8-sig"),
        token.encode("utf-16"),
        json.dumps(answer, indent=2).encode("utf-16"),
    )
    assert [verify(proof, receipt).exit_code for receipt in spellings] == [0] * 5


def test_a_file_that_cannot_be_read_is_named_with_the_cause(held, verify, monkeypatch):
    proof, token = held.proof(held.beta), held.answers["beta"]["receipt"]
    text = json.dumps(proof).encode()
    unreadable = {
        "proof.json: The file is cut off": verify(text[:-40]),
        "proof.json: The file is empty": verify(b""),
        "proof.json: The file is not JSON": verify(b"\x80\x81 binary"),
        "nested too deeply": verify(b"[" * 100_000),
        "names a field twice": verify(b'{"format": "a", ' + text[1:]),
        "“10.0”, which is not whole": verify(text.replace(b'"mw": 10', b'"mw": 10.0')),
        "expected form (“format”": verify(proof | {"format": "vardar-proof/3"}),
        "expected form (“format” is missing": verify({}),
        "is a receipt, not a proof": verify({"receipt": token}),
        "expected form (no JSON object": verify([]),
        "receipt.json: The file is damaged or cut off": verify(proof, token[:90].encode()),
        "has no field “receipt”": verify(proof, {"bids": []}),
        "not the portal's answer": verify(proof, {"receipt": token, "bids": [{"price": "1e999"}]}),
        "keys.json: The file is not a key set": verify(proof, keys={"keys": [{"crv": "Ed25519"}]}),
    }
    monkeypatch.setattr(verifying, "MAX_BYTES", len(text) - 1)
    unreadable["The file is larger than"] = verify(text)

    for cause, done in unreadable.items():
        assert (done.exit_code, cause in done.output) == (2, True), done.output


def test_no_changed_byte_and_no_cut_passes_or_crashes(portal, held):
    with portal.tx() as tx:
        trusted = keys.public_keys(tx)
    proof = portal.office.api.send("GET", f"{held.path}/proof").data
    receipt, dice = held.answers["beta"]["receipt"].encode(), random.Random(5)

    def holds(proof, receipt):
        try:
            files = Source("p", proof), trusted, replay_of, Source("r", receipt)
            return verifier.verify(*files).holds
        except Refusal:
            return False

    def damaged(content, step):
        for place in range(0, len(content), step):
            other = dice.choice([byte for byte in b'aZ09"{[.\xff' if byte != content[place]])
            yield content[:place] + bytes([other]) + content[place + 1 :]
            yield content[:place]

    assert holds(proof, receipt)
    assert not any(holds(each, receipt) for each in damaged(proof, 7))
    assert not any(holds(proof, each) for each in damaged(receipt, 5))


def test_a_receipt_cannot_state_another_time_than_its_set_was_counted_at(held, verify, office_key):
    said = content_of(held.answers["beta"]["receipt"])
    for lie in ({"received_at": "2027-02-09T08:00:00.000000+00:00"}, {"version": 1}):
        done = verify(held.proof(held.beta), office_key.sign("vardar-receipt", said | lie))

        assert (done.exit_code, "than the receipt states" in done.output) == (1, True), done.output


@pytest.mark.parametrize(
    "reader, outcome, status",
    [
        ("alpha", [15, 7], 0),
        ("alpha", [14, 7], 1),  # cut, though above the price
        ("beta", [3, 1], 1),  # won, though below it
        ("beta", [11, 0], 1),  # more than it asked for
        ("beta", [4, 0], 0),  # its share at the price depends on the sealed bids
    ],
)
def test_with_the_others_sealed_a_traders_awards_must_still_fit_the_price(
    portal, held, verify, office_key, reader, outcome, status
):
    forgery = Forgery(held.proof(portal.office))
    (own := getattr(forgery, reader)).update(outcome=outcome)
    proof = forgery.signed_by(office_key) | {"openings": [own]}
    copy = content_of(proof["signature"]) | {"openings": digest([own]), "opened": 1}

    done = verify(proof | {"signature": office_key.sign("vardar-copy", copy)})

    assert done.exit_code == status, done.output
    assert ("does not fit the signed price" in done.output) == bool(status)


def test_no_depth_of_nesting_in_a_set_crashes(portal, held):
    with portal.tx() as tx:
        trusted = keys.public_keys(tx)
    proof, limit = held.proof(held.beta), sys.getrecursionlimit()
    proof["openings"][0]["bids"] = "HERE"
    for depth in range(limit - 200, limit):
        content = json.dumps(proof).replace('"HERE"', "[" * depth + "]" * depth).encode()
        with suppress(Refusal):
            assert not verifier.verify(Source("p", content), trusted, replay_of).holds
