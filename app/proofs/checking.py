"""The verifier inside the portal, with the portal's own keys."""

from pydantic import Field

from app.core.i18n import N_
from app.proofs import copies, keys, verifier
from app.proofs.markets import Market, every
from app.proofs.publishing import read_receipt
from app.proofs.verifier import Report, Source
from app.runtime.files import Upload
from app.runtime.inputs import Input
from app.runtime.transaction import Transaction


class Files(Input):
    proof: Upload = Field(title=N_("Proof"), description=N_("From the auction's page."))
    receipt: Upload | None = Field(
        default=None,
        title=N_("Receipt"),
        description=N_("The one that you saved when you bid, or the API's whole answer."),
    )


def _verify(tx: Transaction, proof: Source, receipt: Source | None) -> Report:
    markets = {market.name: market for market in every(tx)}
    replays = {name: market.replay for name, market in markets.items()}
    report = verifier.verify(proof, keys.public_keys(tx), replays.get, receipt)
    if market := markets.get(report.market):
        report.void = market.is_void(tx, report.auction)
    return report


def check_files(tx: Transaction, files: Files) -> Report:
    def source(upload: Upload, field: str) -> Source:
        return Source(upload.name, upload.read(tx, field), field)

    receipt = source(files.receipt, "receipt") if files.receipt else None
    return _verify(tx, source(files.proof, "proof"), receipt)


def check_own_copy(tx: Transaction, market: Market, auction: str) -> Report:
    copy = copies.for_actor(tx, market, auction)
    return _verify(tx, Source(copy.name, copy.content), _own_receipt(tx, market, auction))


def _own_receipt(tx: Transaction, market: Market, auction: str) -> Source | None:
    if tx.actor.is_participant:
        for entry in market.entries(tx, auction):
            receipt = read_receipt(entry.receipt)
            if receipt.bidder == str(tx.actor.company) and copies.reaches(tx, receipt.part):
                return Source("receipt", entry.receipt.encode())
    return None
