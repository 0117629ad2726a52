"""The set of a trader's receipt was counted."""

import json
from collections.abc import Sequence
from datetime import datetime

from app.core.i18n import _
from app.formats import signed_json
from app.formats.signed_json import Keys, Unreadable
from app.proofs.statements import (
    Closure,
    Json,
    Opening,
    Receipt,
    Replay,
    Result,
)
from app.proofs.verifier.report import Fails, Report, short, shown_time
from app.proofs.verifier.sources import MISSHAPEN, Source, open_statement, reading


def _read_receipt(content: bytes) -> tuple[str, Json | None]:
    """The JWS and, if the file is the API's whole answer, that."""
    text = content.decode(json.detect_encoding(content), errors="replace").strip()
    if not text.startswith(("{", '"')):
        return "".join(text.split()), None  # a mail program may have broken the line
    answer = signed_json.read_json(content)
    if isinstance(answer, str):
        return answer, None
    if not isinstance(answer.get("receipt"), str):
        raise Unreadable(_("has no field “receipt”"))
    return answer["receipt"], answer


def _check_answer(report: Report, receipt: Receipt, answer: Json, replay: Replay | None) -> None:
    signed_at = datetime.fromisoformat(receipt.received_at)
    try:
        at = datetime.fromisoformat(answer.get("received_at", receipt.received_at))
        if at != signed_at or answer.get("version", receipt.version) != receipt.version:
            raise Fails(_("The time or version beside the receipt is not the one that it signs."))
        if replay is None or replay.bids_in_answer is None or answer.keys() == {"receipt"}:
            return
        bids = replay.bids_in_answer(answer)
    except MISSHAPEN:
        raise Unreadable(_("is not the portal's answer to a submission")) from None
    if not receipt.covers(bids):
        raise Fails(_("The bids beside the receipt are not the ones that it commits to."))
    report.checked.append(_("The bids beside the receipt are the ones that it commits to."))


def _find_receipt(
    report: Report, receipt: Receipt, closure: Closure, openings: Sequence[Opening]
) -> None:
    if (receipt.market, receipt.auction) != (closure.market, closure.auction):
        raise Fails(_("The receipt is of another auction, %(auction)s.", auction=receipt.auction))
    counted = next((each for each in openings if each.commitment == receipt.commitment), None)
    if counted and not receipt.covers(counted.bids):
        raise Fails(
            _("The set was counted with another time, version or bidder than the receipt states.")
        )
    if receipt.commitment in closure.commitments:
        report.checked.append(
            _(
                "The receipt is signed, and its set %(set)s (version %(version)s, received "
                "%(time)s) is among the commitments.",
                set=short(receipt.commitment),
                version=receipt.version,
                time=shown_time(receipt.received_at),
            )
        )
        return
    for each in openings:
        whose = each.bidder and (each.bidder.id, each.bidder.part)
        if whose == (receipt.bidder, receipt.part) and each.version > receipt.version:
            raise Fails(
                _(
                    "The receipt is for version %(old)s, which version %(new)s replaced on "
                    "%(time)s. Check the receipt of that version.",
                    old=receipt.version,
                    new=each.version,
                    time=shown_time(each.received_at),
                )
            )
    raise Fails(
        _(
            "The receipt is genuine, but its set is not among the commitments. "
            "Unless a later version replaced it, the set was dropped."
        )
    )


def _note_ruling(report: Report, receipt: Receipt, result: Result) -> None:
    counted = next(each for each in result.sets if each.commitment == receipt.commitment)
    if counted.left_out:
        finding = _("Your set was left out at the gate, by rule %(rule)s.", rule=counted.left_out)
        report.checked.append(finding)
    if counted.cut:
        report.checked.append(
            _("Your set was cut at the gate, by rule %(rule)s.", rule=counted.cut)
        )


def check_receipt(
    report: Report,
    source: Source,
    keys: Keys,
    closure: Closure,
    result: Result | None,
    openings: Sequence[Opening],
    replay: Replay | None,
) -> None:
    with reading(source):
        token, answer = _read_receipt(source.content)
        receipt = open_statement(Receipt, _("The receipt"), token, keys)
        _find_receipt(report, receipt, closure, openings)
        if result:
            _note_ruling(report, receipt, result)
        if answer:
            _check_answer(report, receipt, answer, replay)
