"""Checks a proof with nothing but the public keys. `vardar verify` and its page both call this."""

from collections.abc import Callable

from app.core.i18n import _
from app.formats import signed_json
from app.formats.signed_json import Keys, Unreadable
from app.proofs.statements import Proof, Replay
from app.proofs.verifier.clearing import check_clearing
from app.proofs.verifier.commitments import (
    check_copy,
    check_openings,
    check_outcomes,
    check_statements,
)
from app.proofs.verifier.receipts import check_receipt
from app.proofs.verifier.report import Fails, Report
from app.proofs.verifier.sources import Source, read_keys, reading, shaped

__all__ = ["Report", "Source", "read_keys", "verify"]


def verify(
    proof: Source,
    keys: Keys,
    replay_of: Callable[[str], Replay | None],
    receipt: Source | None = None,
    *,
    search: bool = False,
) -> Report:
    """Check a proof up to the first thing that does not hold. An unreadable file is a `Refusal`.

    With `search`, the best choice of blocks is searched for again, which can take minutes.
    """
    report = Report()
    try:
        with reading(proof):
            as_sent = signed_json.read_json(proof.content, proof.max_values)
            if isinstance(as_sent, dict) and "receipt" in as_sent and "format" not in as_sent:
                raise Unreadable(_("is a receipt, not a proof"))
            copy = shaped(Proof, as_sent)
            closure, result = check_statements(report, copy, keys)
            opened = check_openings(report, closure, copy.openings)
            if result:
                check_outcomes(report, result, opened)
            check_copy(copy, as_sent, keys)
        replay = replay_of(closure.market)
        if result:
            check_clearing(report, result, opened, replay, search)
        if receipt:
            check_receipt(report, receipt, keys, closure, result, copy.openings, replay)
        else:
            report.not_checked.append(_("That your own set was counted: no receipt was given."))
    except Fails as failure:
        report.failure = str(failure)
    return report
