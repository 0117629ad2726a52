from app.proofs import checking, copies, keys, markets
from app.runtime.access import ANYONE, OFFICE
from app.runtime.media_types import JsonFile
from app.runtime.transaction import Transaction
from app.runtime.web.api import Api, Items, Output, Time

api = Api("proofs", "/proofs")


class KeyOut(Output):
    number: int
    kid: str
    since: Time


class ReportOut(Output):
    holds: bool
    market: str
    auction: str
    signed: list[str]
    checked: list[str]
    not_checked: list[str]
    failure: str | None
    void: bool


@api.on("GET", "/keys", ANYONE)
def key_list(tx: Transaction) -> Items[KeyOut]:
    """The signing keys, the present one first. `/.well-known/jwks.json` has the keys themselves."""
    return Items(items=[KeyOut.of(key) for key in keys.published(tx)])


@api.on("POST", "/keys", OFFICE, 201)
def rotate(tx: Transaction) -> KeyOut:
    """Sign with a new key from now on. The old ones stay published."""
    return KeyOut.of(keys.rotate(tx))


@api.on("POST", "/verify", ANYONE)
def verify(tx: Transaction, body: checking.Files) -> ReportOut:
    """Verify a proof, and a receipt against it."""
    return ReportOut.of(checking.check_files(tx, body))


@api.on("GET", "/<market>/<auction>", ANYONE)
def proof(tx: Transaction, market: str, auction: str) -> JsonFile:
    """Any market's proof. Without a token: the signed commitments and result, and no bids.

    It is made when the gate closes, and the answer is 404 until then. No bids are opened in it
    before the result is published.
    """
    return copies.for_actor(tx, markets.find(tx, market), auction)
